"""Checks of the fields and variants of structs and enums."""

from dataclasses import dataclass, replace

from .library import Json, tagged
from .syntax import Generics, Syntax, identifier


@dataclass(frozen=True)
class Fields:
    """The public fields of a struct or a variant, by name or by position."""

    kind: str
    types: dict[str, str]
    has_private: bool

    def binding(self, name: str) -> str:
        return f"_{name}" if self.kind == "tuple" else name

    def pattern(self, path: str, rest: bool = False) -> str:
        parts = ", ".join([*map(self.binding, self.types), *([".."] if rest else [])])
        return {"unit": path, "tuple": f"{path}({parts})", "named": f"{path} {{ {parts} }}"}[self.kind]


def read_fields(syntax: Syntax, kind: Json | str) -> Fields:
    name, content = tagged(kind)
    if content is None:
        return Fields("unit", {}, False)
    ids = content if name == "tuple" else content["fields"]
    items = [syntax.library.item(id) for id in ids if id is not None]
    syntax = replace(syntax, unnameable="_")
    types = {identifier(item["name"]): syntax.type(item["inner"]["struct_field"]) for item in items}
    if name == "tuple":
        return Fields("tuple", types, None in ids)
    return Fields("named", types, content["has_stripped_fields"])


def read_variants(syntax: Syntax, enum: Json) -> dict[str, Fields]:
    variants = map(syntax.library.item, enum["variants"])
    return {item["name"]: read_fields(syntax, item["inner"]["variant"]["kind"]) for item in variants}


def function(label: str, syntax: Syntax, generics: Generics, body: str) -> str:
    return f"fn {label}{generics.params}(it: &{syntax.self_type}){generics.where} {{ {body} }}"


def field_checks(syntax: Syntax, generics: Generics, name: str, fields: Fields) -> list[str]:
    body = " ".join(f"is::<{type}>(&it.{field});" for field, type in fields.types.items())
    return [function(f"{name}__fields", syntax, generics, body)] if body else []


def variants_check(syntax: Syntax, generics: Generics, path: str, variants: dict[str, Fields]) -> str:
    arms = []
    for name, fields in variants.items():
        body = " ".join(f"is::<{type}>({fields.binding(field)});" for field, type in fields.types.items())
        arms.append(f"{fields.pattern(f'«{path}»::{name}', rest=True)} => {f'{{ {body} }}' if body else '()'},")
    return function(f"{path.split('::')[-1]}__variants", syntax, generics, f"match it {{ {' '.join(arms)} _ => () }}")


def shape_check(syntax: Syntax, generics: Generics, path: str, patterns: list[str]) -> str:
    """A pattern with no `..` compiles exactly when a literal with the same fields does."""
    body = f"match it {{ {', '.join(f'{pattern} => ()' for pattern in patterns)} }}"
    check = function(f"{path.split('::')[-1]}__has_not_grown", syntax, generics, body)
    return f"unless_grown!({path.removeprefix('basalt::')} => {check});"


def is_exhaustive(item: Json) -> bool:
    return "non_exhaustive" not in item["attrs"]
