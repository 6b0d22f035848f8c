"""The files of a new plugin project, from the templates in the SDK."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .model import EMPTY, Method, Service


def identifier(name: str) -> str:
    return name.replace("-", "_")


@dataclass
class Project:
    name: str
    template: str  # its folder, whose files go with those of "common"
    values: dict[str, str]

    def render(self, templates: Path) -> dict[str, str]:
        """The text of each file, by its name. @KEY@ stands for a value, and NAME in a file's name for the plugin's."""
        values = {"ID": self.name, "NAME": identifier(self.name), "OPTIONS": "",
                  "CLASS": identifier(self.name).title().replace("_", "") + "Plugin"} | self.values
        return {path.stem.replace("NAME", values["NAME"]):
                re.sub(r"@([A-Z]+)@", lambda found: values[str(found[1])], path.read_text(encoding="utf-8"))
                for folder in ("common", self.template) for path in (templates / folder).glob("*.in")}


def _cpp(name: str) -> str:
    return "carhost::" + name.removeprefix("carhost.").replace(".", "::")


def _is_query(method: Method) -> bool:
    return not method.is_stream and method.request == EMPTY and method.reply != EMPTY


def _override(method: Method) -> str:
    """Queries give the schema's defaults, streams stay open, and the rest is refused."""
    parameters = ["carhost::Caller /*caller*/"]
    if method.request != EMPTY:
        parameters.append(f"{_cpp(method.request)} /*request*/")
    if method.is_stream:
        parameters.append(f"carhost::Stream<{_cpp(method.reply)}> stream")
        body = [f"{method.name}_streams_.add(std::move(stream));", "return {};"]
    elif _is_query(method):
        body = [f"return {_cpp(method.reply)}{{}};"]
    else:
        body = [f'return carhost::unavailable("{method.name} is not implemented");']
    result = "void" if method.is_stream or method.reply == EMPTY else _cpp(method.reply)
    lines = [*(f"/// {line}" for line in method.doc),
             f"carhost::Async<{result}> {method.name}({', '.join(parameters)}) override {{",
             *(f"  {line}" for line in body), "}"]
    return "\n" + "".join(f"  {line}\n" for line in lines)


def _check(service: Service) -> str:
    """A test that calls one method."""
    method = min(service.methods, key=lambda each: (not _is_query(each), each.is_stream))
    call = f"{_cpp(service.namespace)}::Proxy(rig.neighbour()).{method.name}("
    arguments = [] if method.request == EMPTY else ["{}"]
    if method.is_stream:
        return (f"  {{\n    carhost::testing::Recorder<{_cpp(method.reply)}> seen;\n"
                f"    seen.handle = {call}{', '.join([*arguments, 'seen.handler()', 'seen.options()'])});\n"
                "    rig.settle();\n    CHECK(seen.opened == 1);\n  }\n")
    code = "OK" if _is_query(method) else "UNAVAILABLE"
    return f"  CHECK(rig.wait({call}{''.join(arguments)})).code() == carhost::Code::{code});\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _skeleton(name: str, services: list[Service], descriptor: dict[str, Any], manifest: str) -> Project:
    # Two interfaces may share a method, which one override then serves.
    methods = {(each.name, each.request): each for service in services for each in service.methods}.values()
    members = [f"  carhost::Broadcast<{_cpp(each.reply)}> {each.name}_streams_;\n"
               for each in methods if each.is_stream]
    return Project(name, "skeleton", {
        "DESCRIPTOR": "\n".join(f"{key} = {_toml(value)}" for key, value in descriptor.items()),
        "MANIFEST": manifest,
        "INCLUDES": "".join(f"#include <carhost/interfaces/{each.interface}.hpp>\n" for each in services),
        "PROVIDERS": ", ".join(f"{_cpp(each.namespace)}::Provider" for each in services),
        "METHODS": "".join([*map(_override, methods), "\n private:\n" if members else "", *members]),
        "CHECKS": "".join(_check(each) for each in services if each.methods),
    })


def replacement(name: str, original: dict[str, Any], services: list[Service]) -> Project:
    replaced = original["id"]
    descriptor = {"description": f"A replacement for {replaced}", "replaces": replaced}
    descriptor |= {key: original[key] for key in ("provides", "needs", "uses", "permissions", "checks")
                   if key in original}
    return _skeleton(name, services, descriptor, f'[services]\n{replaced} = "{name}"')


def driver(name: str, hal: Service) -> Project:
    kind = hal.interface.removeprefix("hal.")
    if kind == "vehicle":
        return Project(name, "vehicle-driver", {"OPTIONS": " LIBRARIES carhost::vehicle"})
    descriptor = {"description": f"A driver for {hal.interface}", "kind": "driver",
                  "provides": {hal.interface: hal.attributes["version"]}}
    return _skeleton(name, [hal], descriptor, f'[hal]\n{kind} = ["{name}"]')


def service(name: str) -> Project:
    return Project(name, "service", {"OPTIONS": f" SCHEMAS {identifier(name)}.fbs",
                                     "PERMISSION": f"CONTROL_{identifier(name).upper()}"})
