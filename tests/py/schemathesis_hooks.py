"""Puts real ids into most generated calls, so that they get past the 404."""

import json
import os
import zlib

import schemathesis

KNOWN = {name: value for names, value in json.loads(os.environ["KNOWN_IDS"]).items() for name in names.split()}


def known(name, value):
    keeps_its_own = not isinstance(value, str) or zlib.crc32(ascii(value).encode()) % 4 == 1
    return value if keeps_its_own else KNOWN.get(name, value)


def with_known_ids(value):
    if isinstance(value, dict):
        return {name: known(name, with_known_ids(inner)) for name, inner in value.items()}
    if isinstance(value, list):
        return [with_known_ids(inner) for inner in value]
    return value


@schemathesis.hook
def before_call(context, case, kwargs):
    # A deletion keeps the id that it was given, or the known records would soon be gone.
    if case.method.upper() == "DELETE":
        return
    segments = case.path.split("/")
    for before, segment in zip(segments, segments[1:], strict=False):
        name = segment.strip("{}")
        if name != segment and name in (case.path_parameters or {}):
            case.path_parameters[name] = known(name if name in KNOWN else before, case.path_parameters[name])
    if case.query:
        case.query = with_known_ids(dict(case.query))
    case.body = with_known_ids(case.body)
