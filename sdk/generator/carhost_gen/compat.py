"""Tells whether a schema or the C ABI still keeps what an earlier version promised.

A version is described as a list of promises, one a line. A later version is compatible if it makes them all.
"""

import re

from .model import Field, Method, Schema

Promises = dict[str, str]  # what is promised about each subject


def _field(field: Field) -> str:
    default = " = null" if field.is_optional else f" = {field.default!r}" if field.is_scalar else ""
    marks = "".join(f" ({mark})" for mark in ("fd", "merge_key") if mark in field.attributes)
    return f"id {field.id}, {field.type}{default}{marks}"


def _method(method: Method) -> str:
    kind = "call"
    if method.is_stream:
        kind = "merging stream" if "overflow" in method.attributes else "stream"
    rule = method.attributes.get("permission", "")
    choices = sorted(" & ".join(sorted(name.strip() for name in each.split("&"))) for each in rule.split("|"))
    return f"{kind} of {method.request} -> {method.reply}, needs {' | '.join(choices) or 'no permission'}"


def of_schema(schema: Schema, stem: str) -> Promises:
    promises: Promises = {}
    for service in schema.services:
        if service.file != stem:
            continue
        major, minor = service.version
        promises |= {f"interface {service.interface} {major}.{each}": "served" for each in range(minor + 1)}
        if "internal" not in service.attributes and not service.interface.startswith("hal."):
            promises[f"interface {service.interface}"] = "open to apps"
        promises |= {f"method {method.name}": _method(method) for method in service.methods}
    for table in schema.tables.values():
        if table.file == stem:
            promises[f"table {table.name}"] = "declared"
            promises |= {f"field {table.name}.{each.name}": _field(each) for each in table.live_fields}
            # A retired field's slot must never be given to another.
            promises |= {f"slot {table.name}#{each.id}": "retired" for each in table.fields if each.is_deprecated}
    for enum in schema.enums.values():
        if enum.file == stem:
            promises[f"enum {enum.name}"] = enum.base
            promises |= {f"value {enum.name}.{each.name}": str(each.value) for each in enum.values}
    return promises


def _declaration(text: str) -> tuple[str, str]:
    """The name that a C declaration declares, and the declaration without its parameters' names."""
    text = re.sub(r"\s*\*\s*", "* ", " ".join(text.split())).replace("(* ", "(*")
    found = re.search(r"\(\*(\w+)\)", text) or re.search(r"(\w+)(\[\w*\]|\(.*\))?$", text)
    return found[1] if found else text, re.sub(r"(?<=[\w*]) \w+(?=[,)])", "", text)


def of_c_header(text: str) -> Promises:
    text = re.sub(r"/\*.*?\*/|//[^\n]*", "", text, flags=re.DOTALL)
    promises: Promises = {}
    for name, value in re.findall(r"^#define (\w+) +(\S.*?) *$", text, re.MULTILINE):
        if name.endswith("_MINOR"):
            promises |= {f"macro {name} {each}": "reached" for each in range(int(value) + 1)}
        else:
            promises[f"macro {name}"] = value
    for body in re.findall(r"\benum \w+ \{(.*?)\}", text, re.DOTALL):
        number = -1
        for name, value in re.findall(r"(\w+)(?:\s*=\s*(-?\w+))?", body):
            number = int(value, 0) if value else number + 1
            promises[f"constant {name}"] = str(number)
    for struct, body in re.findall(r"\bstruct (\w+) \{(.*?)\}", text, re.DOTALL):
        members = [_declaration(each) for each in body.split(";") if each.strip()]
        promises |= {f"member {struct}.{name}": f"number {index}, {declared}"
                     for index, (name, declared) in enumerate(members)}
        if members[0][0] != "size":
            promises[f"struct {struct}"] = f"frozen at {len(members)} members"
    for function in re.findall(r'^__attribute__\(\(visibility\("default"\)\)\)([^;]+);', text, re.MULTILINE):
        name, declared = _declaration(function)
        promises[f"function {name}"] = declared
    return promises


def to_text(promises: Promises) -> str:
    return "".join(f"{subject}: {promise}\n" for subject, promise in promises.items())


def broken(baseline: str, path: str, promises: Promises) -> list[str]:
    """A message for each promise of the baseline, the text of the file `path`, that is no longer made."""
    faults = []
    for number, line in enumerate(baseline.splitlines(), 1):
        subject, _, promise = line.strip().partition(": ")
        if subject and subject not in promises:
            faults.append(f"{path}:{number}: {subject} was removed")
        elif subject and promises[subject] != promise:
            faults.append(f"{path}:{number}: {subject} changed from '{promise}' to '{promises[subject]}'")
    return faults
