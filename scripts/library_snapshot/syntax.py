"""Writes rustdoc's types, bounds and generics as Rust.

Paths are written between « and », so that `output` can import them once it has seen a whole file.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from .library import Json, Library, tagged

KEYWORDS = {"box", "final", "for", "gen", "in", "match", "move", "ref", "type", "use", "where"}


class Unnameable(Exception):
    """A type that a caller cannot name, in a place where nothing can stand for it."""


def identifier(name: str) -> str:
    return f"r#{name}" if name in KEYWORDS else name


def angled(parts: Iterable[str]) -> str:
    return f"<{text}>" if (text := ", ".join(parts)) else ""


def tuple_of(parts: list[str]) -> str:
    return f"({parts[0]},)" if len(parts) == 1 else f"({', '.join(parts)})"


@dataclass(frozen=True)
class Generics:
    declared: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    predicates: tuple[str, ...] = ()

    def __add__(self, other: "Generics") -> "Generics":
        return Generics(self.declared + other.declared, self.names + other.names, self.predicates + other.predicates)

    @property
    def params(self) -> str:
        return angled(sorted(self.declared, key=lambda text: not text.startswith("'")))

    @property
    def args(self) -> str:
        return angled(sorted(self.names, key=lambda text: not text.startswith("'")))

    @property
    def types(self) -> list[str]:
        return [name for name in self.names if not name.startswith("'")]

    @property
    def where(self) -> str:
        return f" where {', '.join(self.predicates)}" if self.predicates else ""


def parameter(name: str, bounds: str = "") -> Generics:
    return Generics((f"{name}: {bounds}" if bounds else name,), (name,))


@dataclass(frozen=True)
class Syntax:
    library: Library
    self_type: str = "Self"
    # What is written for an elided lifetime, and for a type that a caller cannot name.
    elided: str | None = None
    unnameable: str | None = None

    def type(self, node: Json) -> str:
        match tagged(node):
            case "primitive", name:
                return "!" if name == "never" else str(name)
            case "generic", name:
                return self.self_type if name == "Self" else str(name)
            case "resolved_path", path:
                return self.path(path)
            case "tuple", parts:
                return tuple_of([self.type(part) for part in parts])
            case "slice", element:
                return f"[{self.type(element)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "borrowed_ref", reference:
                return self._reference(reference)
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", dyn:
                traits = [self._trait(bound) for bound in dyn["traits"]]
                return "dyn " + " + ".join(traits + ([self._lifetime(dyn["lifetime"])] if dyn["lifetime"] else []))
            case "function_pointer", pointer:
                inputs = [type for _, type in pointer["sig"]["inputs"]]
                return f"{self._binder(pointer)}fn{self._call(inputs, pointer['sig']['output'])}"
            case "qualified_path", path:
                return f"<{self.type(path['self_type'])} as {self.path(path['trait'])}>::{path['name']}"
        raise NotImplementedError(node)

    def path(self, node: Json, constraints: Iterable[str] = ()) -> str:
        path = self.library.path(node["id"])
        if path is None:
            if self.unnameable is None:
                raise Unnameable(self.library.definition(node["id"]))
            return self.unnameable
        match tagged(node["args"] or "none"):
            case "parenthesized", call:
                return f"«{path}»{self._call(call['inputs'], call['output'])}"
            case "angle_bracketed", given:
                args = [*map(self._argument, given["args"]), *map(self._constraint, given["constraints"])]
                return f"«{path}»{angled([*args, *constraints])}"
        return f"«{path}»{angled(constraints)}"

    def bounds(self, nodes: list[Json]) -> str:
        return " + ".join(dict.fromkeys(map(self._bound, nodes)))

    def generics(self, node: Json) -> Generics:
        generics = Generics(predicates=tuple(map(self._predicate, node["where_predicates"])))
        for param in node["params"]:
            match tagged(param["kind"]):
                case "lifetime", lifetime if param["name"] != "'_":
                    generics += parameter(param["name"], " + ".join(lifetime["outlives"]))
                case "type", type if not type["is_synthetic"]:
                    generics += parameter(param["name"], self.bounds(type["bounds"]))
                case "const", const:
                    generics += Generics((f"const {param['name']}: {self.type(const['type'])}",), (param["name"],))
        return generics

    def _lifetime(self, name: str | None) -> str:
        return (self.elided if name in (None, "'_") else None) or name or ""

    def _reference(self, node: Json) -> str:
        lifetime, target = self._lifetime(node["lifetime"]), self.type(node["type"])
        if target.startswith(("dyn ", "impl ")) and " + " in target:
            target = f"({target})"
        return f"&{lifetime and lifetime + ' '}{'mut ' if node['is_mutable'] else ''}{target}"

    def _call(self, inputs: list[Json], output: Json | None) -> str:
        # `Fn(&T) -> &U` elides lifetimes of its own.
        inner = replace(self, elided=None)
        return f"({', '.join(map(inner.type, inputs))})" + (f" -> {inner.type(output)}" if output else "")

    def _argument(self, node: Json) -> str:
        match tagged(node):
            case "lifetime", name:
                return self._lifetime(name)
            case "const", const:
                return str(const["expr"])
        return self.type(node["type"])

    def _constraint(self, node: Json) -> str:
        kind, binding = tagged(node["binding"])
        if kind == "equality":
            return f"{node['name']} = {self.type(binding['type'])}"
        return f"{node['name']}: {self.bounds(binding)}"

    def _binder(self, node: Json) -> str:
        names = angled(param["name"] for param in node["generic_params"])
        return names and f"for{names} "

    def _trait(self, node: Json) -> str:
        return self._binder(node) + ("?" if node.get("modifier") == "maybe" else "") + self.path(node["trait"])

    def _bound(self, node: Json) -> str:
        match tagged(node):
            case "outlives", lifetime:
                return self._lifetime(lifetime)
            case "use", captures:
                return f"use<{', '.join(self._lifetime(tagged(capture)[1]) for capture in captures)}>"
        return self._trait(node["trait_bound"])

    def _predicate(self, node: Json) -> str:
        kind, predicate = tagged(node)
        if kind == "lifetime_predicate":
            return f"{predicate['lifetime']}: {' + '.join(predicate['outlives'])}"
        return f"{self._binder(predicate)}{self.type(predicate['type'])}: {self.bounds(predicate['bounds'])}"
