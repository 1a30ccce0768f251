"""Gives each public item its checks, and keeps count of what they cover."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from . import records, traits
from .library import Json, Library, tagged
from .syntax import Generics, Syntax, Unnameable, angled, identifier, parameter
from .values import member_checks, value_checks


class Snapshot:
    def __init__(self, library: Library) -> None:
        self.library = library
        self.syntax = Syntax(library)
        self.counts: Counter[str] = Counter(modules=len(library.modules) - 1)
        self.gaps: set[str] = set()
        self.impls: defaultdict[int, list[Json]] = defaultdict(list)
        for impl in library.impls():
            self._file_under_owner(impl)

    def module_checks(self, module: str) -> Iterator[str]:
        for name, item in self.library.modules[module]:
            try:
                yield from self._item_checks(f"{module}::{name}", name, item)
            except Unnameable as type:
                self.gaps.add(f"the signature of {module}::{name}, which has {type}")
                yield f"use m::{name} as _;"

    def _file_under_owner(self, impl: Json) -> None:
        """An impl goes with its type if that is public, or else with its trait, or the `T` of `From<T>`."""
        trait = impl["trait"] or {}
        args = (trait.get("args") or {}).get("angle_bracketed", {}).get("args", [])
        types = [impl["for"], *(arg.get("type", {}) for arg in args)]
        own, *others = [type.get("resolved_path", {}).get("id") for type in types]
        if own is not None and "::__path_" in self.library.definition(own):
            return
        if owners := [id for id in (own, trait.get("id"), *others) if id in self.library.paths]:
            self.impls[owners[0]].append(impl)
        else:
            self.gaps.add(f"an impl of {trait['path']} for {replace(self.syntax, unnameable='_').type(impl['for'])}")

    def _item_checks(self, path: str, name: str, item: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        is_export = self.library.path(item["id"]) != path
        self.counts["further paths" if is_export else f"{kind} items"] += 1
        if kind in ("function", "constant", "static"):
            yield from value_checks(self.syntax, Generics(), f"{name}__", f"m::{identifier(name)}", item)
        elif kind == "macro" or (kind == "trait" and is_export):
            yield f"use m::{name} as _;"
        elif kind == "trait":
            self.counts["trait members"] += len(inner["items"])
            yield from traits.trait_checks(self.library, path, inner)
        else:
            yield from self._type_checks(path, name, item)
        if not is_export:
            yield from self._impl_checks(name, self.impls[item["id"]])

    def _type_checks(self, path: str, name: str, item: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        generics = self.syntax.generics(inner["generics"])
        syntax = replace(self.syntax, self_type=f"m::{name}{generics.args}")
        if (original := self.library.path(item["id"])) != path:
            yield records.function(f"{name}__", syntax, generics, f"is::<«{original}»{generics.args}>(it)")
            return
        if kind == "type_alias":
            yield records.function(f"{name}__", syntax, generics, f"is::<{syntax.type(inner['type'])}>(it)")
        else:
            record_checks = self._struct_checks if kind == "struct" else self._enum_checks
            yield from record_checks(replace(syntax, self_type=f"«{path}»{generics.args}"), generics, path, item)
        yield from self._default_checks(name, generics, inner["generics"]["params"])

    def _default_checks(self, name: str, generics: Generics, params: list[Json]) -> Iterator[str]:
        defaults = [self.syntax.type(type) for it in params if (type := it["kind"].get("type", {}).get("default"))]
        if defaults:
            given = Generics(generics.declared[: -len(defaults)], generics.names[: -len(defaults)])
            syntax = replace(self.syntax, self_type=f"m::{name}{given.args}")
            body = f"is::<m::{name}{angled([*given.names, *defaults])}>(it)"
            yield records.function(f"{name}__defaults", syntax, given, body)

    def _struct_checks(self, syntax: Syntax, generics: Generics, path: str, item: Json) -> Iterator[str]:
        fields = records.read_fields(syntax, item["inner"]["struct"]["kind"])
        self.counts["fields"] += len(fields.types)
        yield from records.field_checks(syntax, generics, path.split("::")[-1], fields)
        if not fields.has_private and records.is_exhaustive(item):
            self.counts["structs that a literal builds"] += 1
            yield records.shape_check(syntax, generics, path, [fields.pattern(f"«{path}»")])

    def _enum_checks(self, syntax: Syntax, generics: Generics, path: str, item: Json) -> Iterator[str]:
        variants = records.read_variants(syntax, item["inner"]["enum"])
        self.counts["variants"] += len(variants)
        yield records.variants_check(syntax, generics, path, variants)
        if records.is_exhaustive(item):
            self.counts["enums that a match exhausts"] += 1
            patterns = [fields.pattern(f"«{path}»::{name}") for name, fields in variants.items()]
            yield records.shape_check(syntax, generics, path, patterns)

    def _impl_checks(self, owner: str, impls: list[Json]) -> list[str]:
        checks: list[str] = []
        bounds: defaultdict[tuple[str, Generics], list[str]] = defaultdict(list)
        for impl in impls:
            # A check is not an impl, so there `'_` would be a new lifetime at each mention.
            syntax = replace(self.syntax, self_type=replace(self.syntax, elided="'x").type(impl["for"]))
            lifetime = parameter("'x") if syntax.self_type != self.syntax.type(impl["for"]) else Generics()
            if not impl["trait"]:
                checks += self._member_checks(syntax, lifetime + syntax.generics(impl["generics"]), owner, impl)
            elif traits.is_checked(self.library, impl):
                self.counts["auto trait impls" if impl["is_synthetic"] else "trait impls"] += 1
                generics, bound = traits.impl_bound(syntax, impl)
                bounds[syntax.self_type, lifetime + generics].append(bound)
        return sorted(checks) + sorted(traits.implements(*key, group) for key, group in bounds.items())

    def _member_checks(self, syntax: Syntax, generics: Generics, owner: str, impl: Json) -> Iterator[str]:
        for item in map(self.library.item, impl["items"]):
            self.counts["methods" if "function" in item["inner"] else "associated constants"] += 1
            try:
                yield from member_checks(syntax, generics, owner, f"<{syntax.self_type}>", item)
            except Unnameable as type:
                self.gaps.add(f"the signature of {owner}::{item['name']}, which has {type}")
                label = f"{owner}__{item['name']}"
                yield records.function(label, syntax, generics, f"<{syntax.self_type}>::{item['name']};")
