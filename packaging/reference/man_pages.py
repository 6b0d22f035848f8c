"""The pages of docs/man."""

import os
import re
import subprocess
from pathlib import Path

from product import Product


def _escape(text: str) -> str:
    plain = re.sub(r"\[([^]]*)\]\([^)]*\.md[^)]*\)|\[([^]]*)\]\(#[^)]*\)", r"\1\2", text)
    plain = plain.replace("\\", "\\e").replace("-", "\\-").replace('"', "\\(dq").replace("'", "\\(aq")
    plain = re.sub(r"[^\x00-\x7f]", lambda found: f"\\[u{ord(found[0]):04X}]", plain)
    return "\\&" * plain.startswith(".") + re.sub(r"`([^`]*)`", r"\\fB\1\\fP", plain)


def _item(term: str, *lines: str) -> list[str]:
    return [".TP", f"\\fB{_escape(term)}\\fP", "\n.br\n".join(_escape(line) for line in lines if line) or "\\&"]


def _page(name: str, summary: str, body: list[str], see_also: list[str]) -> str:
    title, _, section = name.rpartition(".")
    related = ", ".join("\\fB{}\\fP({})".format(*_escape(each).rsplit(".", 1)) for each in see_also)
    return "\n".join(['.\\" Written by packaging/reference/refresh. Do not edit.',
                      f'.TH {_escape(title.upper())} {section} "" carhost', ".nh", ".ad l", ".SH NAME",
                      f"{_escape(title)} \\- {_escape(summary)}", *body, ".SH SEE ALSO", related, ""])


def _help(program: Path) -> str:
    # argparse wraps to the terminal, and carctl lists the programs that it finds on PATH.
    environment = {"COLUMNS": "1000", "PATH": os.defpath}
    return subprocess.run([program, "--help"], capture_output=True, text=True, check=True, env=environment).stdout


def _from_help(text: str) -> list[str]:
    """A help text's paragraphs. One of indented lines is a list, whose texts stand beside or below their terms."""
    body = []
    for paragraph in text.strip().split("\n\n"):
        if paragraph.lower().startswith("usage: "):
            synopsis, _, rest = paragraph[len("usage: "):].partition("\n")
            body += [".SH SYNOPSIS", _escape(synopsis), ".SH DESCRIPTION", *map(_escape, rest.splitlines())]
            continue
        if heading := re.match(r"(\w[\w ]*):\n", paragraph):
            body.append(f".SH {'COMMANDS' if heading[1] == 'Usage' else heading[1].upper()}")
            paragraph = paragraph[heading.end():]
        if not paragraph.startswith("  "):
            body += [line if line.startswith(".") else _escape(line) for line in paragraph.replace(
                "Exit status: ", ".SH EXIT STATUS\n").splitlines()]
            continue
        for entry in re.split(r"\n(?=  \S)", paragraph):
            term, *lines = re.split(r"\n +| {2,}", entry.strip())
            if not term.endswith(" ..."):
                body += _item(term, *lines)
        body.append(".PP")
    return body


def _manifest_keys(product: Product) -> list[str]:
    guide = (product.checkout / "docs/manifests.md").read_text("utf-8")
    body = [".SH DESCRIPTION", "A manifest is TOML. Later ones override earlier ones key by key, and grants add up.",
            "Paths are relative to the file that has them."]
    keys = guide.partition("\n## Keys\n")[2].partition("\n## ")[0]
    for term, default, meaning in re.findall(r"^\| (.*?) \|(.*?)\|(.*)\|$", keys, re.MULTILINE):
        if default.strip() == "Default":
            body.append(f".SH {term.upper()}S")
        else:
            body += _item(term.replace("`", ""), meaning.strip(), default.strip() and f"Default: {default.strip()}")
    body.append(".SH SETTINGS")
    for plugin, settings in product.settings.items():
        body += [f".SS [config.{_escape(plugin)}]"] if settings else []
        for each in settings:
            default = each.default if each.default in ("", "required") else f"default {each.default}"
            body += _item(each.name, "; ".join(filter(None, [each.type, each.accepts, default])), each.description)
    return body


def make(product: Product, build: Path) -> dict[str, str | None]:
    """None for a command that was not built."""
    commands = {f"carctl-{name}.1": build / f"libexec/carhost/carctl-{name}" for name in product.commands}
    pages: dict[str, str | None] = {
        "carctl.1": _page("carctl.1", "inspect and control a running carhost", _from_help(_help(build / "bin/carctl")),
                          ["carhostd.8", *commands]),
        "carhostd.8": _page("carhostd.8", "run a car's services and drivers", _from_help(_help(build / "bin/carhostd")),
                            ["carctl.1", "carhost.toml.5"]),
        "carhost.toml.5": _page("carhost.toml.5", "the manifests of carhostd", _manifest_keys(product),
                                ["carhostd.8", "carctl.1"])}
    for name, program in commands.items():
        summary = f"the verbs of {program.name.replace('-', ' ', 1)}"
        pages[name] = _page(name, summary, _from_help(_help(program)), ["carctl.1"]) if program.exists() else None
    return pages
