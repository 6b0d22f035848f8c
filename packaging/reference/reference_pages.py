"""The pages of docs/reference."""

import collections
import re
from collections.abc import Iterable, Sequence

from carhost_gen.model import EMPTY, Declaration, Field, Schema, Service
from carhost_gen.python import is_for_apps
from carhost_import.target import COMPONENTS, FEATURES_KEY, NO_SETTING
from product import Product


def _page(title: str, *blocks: str) -> str:
    banner = "<!-- Written by packaging/reference/refresh. Do not edit. -->"
    return "\n\n".join([banner, f"# {title}", *filter(None, blocks)]) + "\n"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {' | '.join(headings)} |", "|---" * len(headings) + "|", *lines]) if lines else ""


def _code(*words: str) -> str:
    return ", ".join(f"`{word}`" for word in words if word)


def _prose(*lines: str) -> str:
    """Markdown would take a bare <carhost/x.hpp> for a tag."""
    return re.sub(r"`[^`]*`|<[\w/.]+>", lambda found: found[0] if "`" in found[0] else f"`{found[0]}`", " ".join(lines))


def _type_link(schema: Schema, name: str, here: str) -> str:
    if name == EMPTY:
        return ""
    declared: Declaration = schema.tables.get(name) or schema.enums[name]
    page = "" if declared.file == here else f"{declared.file}.md"
    return f"[{declared.short_name}]({page}#{declared.short_name.lower()})"


def _field_row(schema: Schema, field: Field, here: str) -> list[str]:
    kind = field.type
    item = "descriptor" if "fd" in field.attributes else _type_link(schema, kind.name, here) if kind.name else kind.base
    default = "absent" if field.is_optional else ""
    if field.is_scalar and (field.default or kind.name) and not field.is_optional:
        values = schema.enums[kind.name].values if kind.name else []
        plain = "true" if kind.base == "bool" else f"{field.default:.15g}"
        default = next((each.name for each in values if each.value == field.default), plain)
    return [_code(field.name), f"list of {item}" if kind.is_vector else item, default, _prose(*field.doc)]


def _methods(product: Product, schema: Schema, service: Service) -> list[str]:
    here = service.interface
    providers = _code(*product.providers(here)) or "the host"
    rows = []
    for method in service.methods:
        reply = _type_link(schema, method.reply, here)
        if method.is_stream:
            reply = f"stream{f' of {reply}' if reply else ''}{', latest only' * ('overflow' in method.attributes)}"
        rows.append([_code(method.name), _type_link(schema, method.request, here), reply,
                     _code(method.attributes.get("permission", "")), _prose(*method.doc)])
    return [_prose(*service.doc),
            f"Version {service.attributes['version']}, for {'apps and ' * is_for_apps(service)}plugins. "
            f"Provided by {providers}.", _table(["Method", "Request", "Reply", "Permission", ""], rows)]


def _interface(product: Product, stem: str) -> str:
    schema = product.schemas[stem]
    blocks = _methods(product, schema, product.services[stem]) if stem in product.services else []
    for table in (each for each in schema.tables.values() if each.file == stem):
        blocks += [f"## {table.short_name}", _prose(*table.doc), _table(
            ["Field", "Type", "Default", ""], (_field_row(schema, each, stem) for each in table.live_fields))]
    for enum in (each for each in schema.enums.values() if each.file == stem):
        blocks += [f"## {enum.short_name}", _prose(*enum.doc), _table(
            ["Name", "Value", ""], ([_code(each.name), str(each.value), _prose(*each.doc)] for each in enum.values))]
    return _page(_code(stem), *blocks)


def _services(product: Product) -> str:
    def rows(for_apps: bool) -> list[list[str]]:
        return [[f"[{name}](interfaces/{name}.md)", _code(*product.providers(name)),
                 _prose(*service.doc).split(". ")[0].rstrip(".")]
                for name, service in product.services.items() if is_for_apps(service) == for_apps]

    plugins = [[_code(name), each["kind"], _code(each.get("feature", ""), *each.get("aliases", [])),
                _code(*each.get("needs", {})), _prose(each.get("description", ""))]
               for name, each in product.plugins.items()]
    headings = ["Interface", "Provided by", ""]
    return _page("Services", "A field whose default is not given is zero, false or empty.",
                 "## For apps", _table(headings, rows(True)), "## For plugins only", _table(headings, rows(False)),
                 "## Plugins", _table(["Plugin", "Kind", "Feature and aliases", "Needs", ""], plugins))


def _settings(product: Product) -> str:
    blocks = ["Each plugin's keys go under `[config.ID]` in a [manifest](../manifests.md). "
              "`carctl config` shows those in force."]
    for plugin, settings in product.settings.items():
        rows = [[_code(each.name), each.type, each.default if each.default == "required" else _code(each.default),
                 each.accepts, _prose(each.description)] for each in settings]
        blocks += [f"## {plugin}", _table(["Setting", "Type", "Default", "Accepts", ""], rows)] if rows else []
    return _page("Settings", *blocks)


def _permissions(product: Product) -> str:
    uses: dict[str, list[list[str]]] = collections.defaultdict(lambda: [[], [], [], []])

    def add(rule: str, column: int, what: str) -> None:
        for name in re.findall(r"\w+", rule):
            uses[name][column].append(what)

    for interface, service in product.services.items():
        for method in service.methods:
            add(method.attributes.get("permission", ""), 0, f"{interface}.{method.name}")
    for name, facts in product.properties.items():
        add(facts.get("read", ""), 1, name)
        add(facts.get("write", ""), 2, name)
    for name, plugin in product.plugins.items():
        add(" ".join(plugin.get("checks", [])), 3, name)
    return _page("Permissions", "A manifest [grants](../manifests.md#permissions) them. Where a method or a property "
                 "stands under several, `carctl describe` or `carctl property info` says whether it needs one or all.",
                 _table(["Permission", "Methods", "Reads", "Writes", "Also checked by"],
                        ([_code(name), *(", ".join(each) for each in uses[name])] for name in sorted(uses))))


def _android_keys(product: Product) -> str:
    taken = [[each.android, f"[{plugin}](settings.md#{plugin}) `{each.name}`",
              f"In place of components it takes {COMPONENTS[each.android]}." if each.android in COMPONENTS else ""]
             for plugin, settings in product.settings.items() for each in settings if each.android]
    taken.append([FEATURES_KEY, "`[features]` `allowed`", ""])
    return _page("Android's keys", "What [`carctl import android-config`](../import.md) does with each key of "
                 "CarService's `config.xml`.",
                 "## Settings", _table(["Key", "Becomes", ""], ([_code(key), *rest] for key, *rest in sorted(taken))),
                 "## No setting", _table(["Key", "Why"], ([_code(key), why] for key, why in NO_SETTING.items())))


def make(product: Product) -> dict[str, str]:
    return {"services.md": _services(product), "settings.md": _settings(product),
            "permissions.md": _permissions(product), "android-keys.md": _android_keys(product),
            **{f"interfaces/{stem}.md": _interface(product, stem) for stem in product.schemas}}
