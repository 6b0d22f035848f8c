"""XML with the line of every element."""

import re
import xml.parsers.expat
from dataclasses import dataclass, field
from pathlib import Path

from carhost_gen.files import read_text
from carhost_gen.model import InputError


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    place: str  # FILE:LINE
    children: list["Element"] = field(default_factory=list)
    text: str = ""  # That of its children too, and without comments.

    def descendants(self) -> list["Element"]:
        return [each for child in self.children for each in (child, *child.descendants())]


def read_xml(path: Path) -> Element:
    parser = xml.parsers.expat.ParserCreate()
    open_elements = [Element("", {}, "")]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, f"{path}:{parser.CurrentLineNumber}")
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def add_text(text: str) -> None:
        for element in open_elements[2:]:
            element.text += text

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = add_text
    # The text is decoded already, so what its declaration says of the encoding no longer holds.
    text = re.sub(r"\A\s*<\?xml\s.*?\?>", lambda found: "\n" * found[0].count("\n"), read_text(path), flags=re.DOTALL)
    try:
        parser.Parse(text, True)
    except xml.parsers.expat.ExpatError as error:
        raise InputError(f"{path}:{error.lineno}: bad XML: {xml.parsers.expat.ErrorString(error.code)}") from error
    return open_elements[0].children[0]
