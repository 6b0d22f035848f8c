"""Android's resource files, and the values that they stand for."""

import re
from dataclasses import dataclass
from pathlib import Path

from carhost_gen.model import InputError

from .xml_tree import Element, read_xml

Value = bool | int | str | list["Value"]

_ARRAYS = {"string-array": "string", "integer-array": "integer", "array": "string"}
_ESCAPES = {"n": "\n", "t": "\t"}
_REFERENCE = re.compile(r"@\*?(?:(?P<package>[\w.]+):)?(?P<kind>[\w-]+)/(?P<name>[\w.]+)")


class Unresolved(Exception):
    """The value refers to something that is not among the inputs."""


@dataclass(eq=False)
class Resource:
    kind: str  # As a reference names it: bool, integer, string, array, ...
    name: str
    element: Element
    file: Path

    @property
    def condition(self) -> str:
        """The product or flag that it is limited to."""
        given = self.element.attributes
        return " ".join(f'{name}="{given[name]}"' for name in ("product", "android:featureFlag")
                        if given.get(name, "default") != "default")

    @property
    def source(self) -> Value:
        """As it is written."""
        if self.element.tag in _ARRAYS:
            return [" ".join(item.text.split()) for item in self.element.children]
        return " ".join(self.element.text.split())


def resources_in(root: Element, file: Path) -> list[Resource]:
    """Of a <resources>, or of the <overlay> with which a runtime overlay gives its own resources CarService's names."""
    found = []
    for each in root.children:
        if root.tag == "overlay":
            kind, _, name = each.attributes.get("target", "").partition("/")
            each.text = each.attributes.get("value", "")
            if each.text != f"@{kind}/{name}":
                found.append(Resource(kind, name, each, file))
        elif "name" in each.attributes and each.tag not in ("overlayable", "java-symbol", "add-resource", "public"):
            kind = "array" if each.tag in _ARRAYS else each.attributes.get("type", each.tag)
            found.append(Resource(kind, each.attributes["name"].strip(), each, file))
    return found


def _unescape(text: str, place: str) -> str:
    """Outside double quotes, white space counts as one space, and none at the ends."""
    out = ""
    is_quoted = False
    for piece in re.findall(r'\\u[0-9a-fA-F]{4}|\\.?|"|\s+|[^\\"\s]+', text.strip(), re.DOTALL):
        if piece == '"':
            is_quoted = not is_quoted
        elif piece == "\\u":
            raise InputError(f"{place}: \\u must be followed by four hex digits")
        elif piece.startswith("\\"):
            out += chr(int(piece[2:], 16)) if len(piece) == 6 else _ESCAPES.get(piece[1:], piece[1:])
        else:
            out += " " if piece.isspace() and not is_quoted else piece
    return out.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _literal(kind: str, element: Element) -> Value:
    text = element.text.strip()
    if kind == "bool":
        if text.lower() not in ("true", "false"):
            raise InputError(f"{element.place}: '{text}' is neither true nor false")
        return text.lower() == "true"
    if kind != "integer":
        return _unescape(text, element.place)
    if not re.fullmatch(r"[-+]?[0-9]+|0[xX][0-9a-fA-F]+", text):
        raise InputError(f"{element.place}: '{text}' is no whole number")
    return int(text, 16 if "x" in text.lower() else 10)


class Resolver:
    """A reference means a resource of its own file or of one beside it, or else the last input's that has the name."""

    def __init__(self, resources: list[Resource]) -> None:
        self._resources = resources
        self._neighbours: dict[Path, list[Resource]] = {}
        self.referenced: set[tuple[str, str]] = set()

    def _beside(self, file: Path) -> list[Resource]:
        folder = file.parent.with_name("values") if file.parent.name == "xml" else file.parent
        if folder not in self._neighbours:
            files = sorted(folder.glob("*.xml")) if folder.name == "values" else []
            self._neighbours[folder] = [each for path in files for each in resources_in(read_xml(path), path)]
        return self._neighbours[folder]

    def _value(self, kind: str, element: Element, file: Path, trail: list[str]) -> Value:
        text = element.text.strip()
        if element.tag in _ARRAYS and (element.children or not text):
            return [self._value(_ARRAYS[element.tag], item, file, trail) for item in element.children]
        if text in ("@null", "@empty"):
            return [] if kind == "array" else ""
        if not text.startswith(("@", "?")):
            return _literal(kind, element)
        if text in trail:
            raise InputError(f"{element.place}: the references form a loop: {' -> '.join([*trail, text])}")
        if (reference := _REFERENCE.fullmatch(text)) and reference["package"] != "android":
            own = [each for each in self._resources if each.file == file]
            for each in [*own, *self._beside(file), *reversed(self._resources)]:
                if (each.kind, each.name) == (reference["kind"], reference["name"]) and not each.condition:
                    self.referenced.add((each.kind, each.name))
                    return self._value(each.kind, each.element, each.file, [*trail, text])
        raise Unresolved(text)

    def value_of(self, resource: Resource) -> Value:
        return self._value(resource.kind, resource.element, resource.file, [])
