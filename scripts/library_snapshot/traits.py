"""Checks of the library's traits, and of the traits that its types implement."""

from dataclasses import replace

from .library import Json, Library, tagged
from .syntax import Generics, Syntax, angled, identifier, parameter, tuple_of
from .values import member_checks

# Unstable or internal to a derive, and so not for callers to name; and the auto traits of
# unwinding, which any new lock or trait object in a private field takes away.
IGNORED = {
    "ComposeSchema",
    "Freeze",
    "RefUnwindSafe",
    "StructuralPartialEq",
    "TrivialClone",
    "UnsafeUnpin",
    "UnwindSafe",
}


def is_checked(library: Library, impl: Json) -> bool:
    return library.definition(impl["trait"]["id"]).split("::")[-1] not in IGNORED


def impl_bound(syntax: Syntax, impl: Json) -> tuple[Generics, str]:
    """The generics of an impl, and the bound that its type meets, with the associated types."""
    constraints = []
    for item in map(syntax.library.item, impl["items"]):
        if associated := item["inner"].get("assoc_type"):
            type = replace(syntax, unnameable="«»").type(associated["type"])
            constraints += [] if "«»" in type else [f"{item['name']} = {type}"]
    generics, bound = syntax.generics(impl["generics"]), syntax.path(impl["trait"], constraints)
    # So that it shares a line with the type's other traits.
    if generics == parameter("'de"):
        return Generics(), f"for<'de> {bound}"
    # An impl may elide the lifetime in `From<&T>`, but a bound may not.
    named = replace(syntax, elided="'any").path(impl["trait"], constraints)
    return generics, bound if named == bound else f"for<'any> {named}"


def implements(type: str, generics: Generics, bounds: list[str]) -> str:
    joined = " + ".join(sorted(bounds, key=lambda bound: (bound.split("»")[0].split("::")[-1], bound)))
    if generics == Generics():
        return f"implements!({type}: {joined});"
    params, where = generics.params, generics.where
    check = f"trait Has{params}: {joined}{where} {{}} impl{params} Has{generics.args} for {type}{where} {{}}"
    return f"const _: () = {{ {check} }};"


def trait_checks(library: Library, path: str, trait: Json) -> list[str]:
    """Uses the trait as a caller does, then implements it with the required items and with all."""
    if trait["generics"]["params"]:
        raise NotImplementedError(f"{path} is generic")
    name, items = path.split("::")[-1], [library.item(id) for id in trait["items"]]
    syntax, this = Syntax(library, "This"), parameter("This", f"«{path}»")
    checks = [implements("This", this, [syntax.bounds(trait["bounds"])])] if trait["bounds"] else []
    if trait["is_dyn_compatible"]:
        checks.append(f"fn {name}__dyn(_: &dyn «{path}») {{}}")
    for item in items:
        if associated := item["inner"].get("assoc_type"):
            checks.append(implements(f"This::{item['name']}", this, [syntax.bounds(associated["bounds"])]))
        else:
            checks += member_checks(syntax, this, name, f"<This as «{path}»>", item)
    checks += implementation(Syntax(library), f"{name}__required", path, trait, list(filter(is_required, items)))
    return checks + implementation(Syntax(library), f"{name}__all", path, trait, items)


def is_required(item: Json) -> bool:
    kind, inner = tagged(item["inner"])
    return not inner[{"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]]


def implementation(syntax: Syntax, label: str, path: str, trait: Json, items: list[Json]) -> list[str]:
    """The implementor is generic, so it meets the bounds of this release and no others."""
    generics = parameter("This", syntax.bounds(trait["bounds"]))
    for item in items:
        if associated := item["inner"].get("assoc_type"):
            generics += parameter(f"Some{item['name']}", syntax.bounds(associated["bounds"]))
    return [
        f"#[derive(Clone, Copy)] struct {label}{generics.args}{tuple_of(generics.types)};",
        f"impl{generics.params} «{path}» for {label}{angled(generics.types)} {{",
        *(f"    {stub(syntax, item)}" for item in items),
        "}",
    ]


def stub(syntax: Syntax, item: Json) -> str:
    name = identifier(item["name"])
    kind, inner = tagged(item["inner"])
    if kind == "assoc_type":
        return f"type {name} = Some{name};"
    if kind == "assoc_const":
        return f"const {name}: {syntax.type(inner['type'])} = panic!();"
    generics, sig = syntax.generics(inner["generics"]), inner["sig"]
    inputs = ", ".join(f"{'self' if arg == 'self' else '_'}: {syntax.type(type)}" for arg, type in sig["inputs"])
    output = syntax.type(sig["output"]) if sig["output"] else "()"
    body = "std::future::pending()" if output.startswith("impl ") else "panic!()"
    keyword = "async fn" if inner["header"]["is_async"] else "fn"
    return f"{keyword} {name}{generics.params}({inputs}) -> {output}{generics.where} {{ {body} }}"
