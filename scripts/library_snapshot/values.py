"""Checks of functions, methods and constants."""

from dataclasses import replace

from .library import Json, tagged
from .syntax import Generics, Syntax, identifier, parameter, tuple_of

ARGUMENTS = "abcdefghijklnopqrstuvwxyz"  # `m` is the module.

# Rustdoc does not say whether a future is Send, so each is checked to be, except these.
NOT_SEND = {"Loader__begin"}


def value_checks(syntax: Syntax, outer: Generics, label: str, path: str, item: Json) -> list[str]:
    """`label` names the check, `path` reaches the item, and `outer` are the generics of its impl."""
    kind, inner = tagged(item["inner"])
    if kind == "function":
        return function_checks(syntax, outer, label, path, inner)
    type = replace(syntax, elided="'static", unnameable="_").type(inner["type"])
    return [f"fn {label}{outer.params}(){outer.where} {{ is::<{type}>(&{path}) }}"]


def function_checks(syntax: Syntax, outer: Generics, label: str, path: str, function: Json) -> list[str]:
    own = syntax.generics(function["generics"])
    if own.types:
        path += f"::<{', '.join(own.types)}>"
    inputs, output, receiver = signature(syntax, function["sig"])
    generics = receiver + outer + own
    if function["header"]["is_async"]:
        output = f"impl «std::future::Future»<Output = {output}>"
    is_future = output.startswith(("impl «std::future::Future»", "impl «futures_util::Stream»"))
    # Whether a generic one is Send depends on its arguments.
    is_generic = generics.types or any("impl " in type for type in inputs)
    if is_future and not is_generic and label not in NOT_SEND:
        output += " + Send"

    names = list(ARGUMENTS[: len(inputs)])
    head = f"{generics.params}({', '.join(f'{name}: {type}' for name, type in zip(names, inputs, strict=True))})"
    body = f"call({tuple_of(names)}, {path})"
    if inputs and function["sig"]["inputs"][0][0] == "self":
        # A call by path would also pass once the first input is no longer `self`.
        body = f"if false {{ a.{path.partition('>::')[2]}({', '.join(names[1:])}); loop {{}} }} {body}"
    checks = [f"fn {label}{head} -> ({output},){generics.where} {{ {body} }}"]
    if function["header"]["is_const"]:
        checks.append(f"const fn {label}__const{head} -> {output}{generics.where} {{ {path}({', '.join(names)}) }}")
    return checks


def signature(syntax: Syntax, sig: Json) -> tuple[list[str], str, Generics]:
    """The inputs and the output as a free function has them, and the lifetime that this takes."""
    inputs = [syntax.type(type) for _, type in sig["inputs"]]
    if not sig["output"]:
        return inputs, "()", Generics()
    returning = replace(syntax, unnameable="impl Sized")
    if borrows_self(sig):
        # Only a method's output borrows from its first input by default.
        named = replace(returning, elided="'s")
        output = named.type(sig["output"])
        if output != returning.type(sig["output"]):
            return [named.type(sig["inputs"][0][1]), *inputs[1:]], output, parameter("'s")
    return inputs, returning.type(sig["output"]), Generics()


def borrows_self(sig: Json) -> bool:
    if not sig["inputs"]:
        return False
    name, type = sig["inputs"][0]
    return name == "self" and "borrowed_ref" in type and type["borrowed_ref"]["lifetime"] is None


def member_checks(syntax: Syntax, outer: Generics, owner: str, path: str, item: Json) -> list[str]:
    """Checks a method or a constant of the type or trait named `owner`."""
    return value_checks(syntax, outer, f"{owner}__{item['name']}", f"{path}::{identifier(item['name'])}", item)
