"""Turns resources into settings and features."""

import difflib
from typing import Any

from . import items
from .inputs import Layer
from .manifest import LEFT_OVER, Manifest, Note
from .resources import Resolver, Resource, Unresolved, Value
from .target import COMPONENTS, FEATURES_KEY, NO_SETTING, Target

_PYTHON_TYPES = {"bool": bool, "int": int, "float": int, "string": str, "path": str, "file": str}


def _misfit(spec: dict[str, Any], value: Value) -> str | None:
    kind = str(spec["type"]).removesuffix("[]")
    values = value if isinstance(value, list) else [value]
    if isinstance(value, list) != (kind != spec["type"]) or any(type(each) is not _PYTHON_TYPES.get(kind)
                                                                for each in values):
        return f"the setting has the type {spec['type']}."
    for each in values:
        if isinstance(each, int) and not spec.get("min", -2 ** 63) <= each <= spec.get("max", 2 ** 63 - 1):
            return f"the setting takes {spec.get('min', 'any number up')} to {spec.get('max', 'any number')}."
        if each not in spec.get("choices", [each]):
            return f"the setting takes {', '.join(map(str, spec['choices']))}."
        if kind == "file" or (kind == "path" and not str(each).startswith("/")):
            return "the setting needs the path of a file on this system."
    return None


class Converter:
    def __init__(self, target: Target, manifest: Manifest) -> None:
        self._target = target
        self._manifest = manifest
        self.taken_items: dict[str, list[items.Fields]] = {key: [] for key in items.FAULTS}
        self.taken: dict[str, Value] = {}

    def convert(self, layers: list[Layer]) -> None:
        resolver = Resolver([each for layer in layers for each in layer.resources])
        candidates: dict[str, list[Resource]] = {}
        for layer in layers:
            given: dict[str, list[Resource]] = {}
            for each in layer.resources:
                if each.condition:
                    self._leave_over(each, each.source, f"it holds only for {each.condition}.")
                else:
                    given.setdefault(each.name, []).append(each)
            candidates |= given
        # Unknown keys come last, when it is known which of them others only refer to.
        for key in sorted(candidates, key=lambda key: (key not in self._target.keys, key != items.ZONES)):
            first = candidates[key][0]
            if key in self._target.keys:
                self._convert_key(candidates[key], resolver)
            elif (first.kind, key) not in resolver.referenced:
                close = difflib.get_close_matches(key, self._target.keys, n=1, cutoff=0.9)
                self._leave_over(first, first.source, "no installed plugin takes this key; " + (
                    f"did you mean {close[0]}?" if close else "it may be from another release."))

    def _leave_over(self, resource: Resource, value: Value, why: str) -> None:
        self._manifest.leave_out(LEFT_OVER, resource.name, value, Note(resource.element.place, resource.name, why))

    def _convert_key(self, candidates: list[Resource], resolver: Resolver) -> None:
        resource, key = candidates[0], candidates[0].name
        try:
            value, *others = [resolver.value_of(each) for each in candidates]
        except Unresolved as reference:
            for each in candidates:
                self._leave_over(each, each.source, f"{reference} is in none of the inputs.")
            return
        if key != FEATURES_KEY and key not in self._target.settings_of_key:
            self._leave_over(resource, value, NO_SETTING.get(key, "its plugin is not installed."))
        elif any(other != value for other in others):
            for each, its_value in zip(candidates, [value, *others]):
                self._leave_over(each, its_value, "it has several values; give the right file after the folder.")
        elif key == FEATURES_KEY:
            self._convert_features(resource, value)
        else:
            for plugin, name in self._target.settings_of_key[key]:
                self._convert_setting(resource, value, plugin, name)

    def _convert_features(self, resource: Resource, value: Value) -> None:
        place = resource.element.place
        if not isinstance(value, list):
            return self._leave_over(resource, value, "it must be a string-array.")
        allowed: list[Value] = []
        for item in filter(None, map(str, value)):
            name, _, part = item.partition("/")
            kind = self._target.kind_of_feature(name)
            if kind in ("optional", "experimental"):
                allowed += [name] if name not in allowed else []
                why = f"features have no parts here, so all of {name} is allowed." if part else None
            elif kind:
                why = "it is always on." if kind == "mandatory" else "it is an alias, and follows its feature."
            else:
                why = "no installed plugin has this feature; it may be from another release."
            if why:
                self._manifest.leave_out("features", "allowed", [item], Note(place, f"feature {item}", why))
        self._manifest.set("features", "allowed", allowed, f"{resource.name}, {place}")

    def _convert_setting(self, resource: Resource, value: Value, plugin: str, name: str) -> None:
        key, place, table = resource.name, resource.element.place, f"config.{plugin}"

        def leave_out(part: Value, why: str) -> None:
            self._manifest.leave_out(table, name, part, Note(place, key, why))

        if key in COMPONENTS and value:
            return leave_out(value, f"it names Android components; {plugin}'s {name} takes {COMPONENTS[key]}.")
        if misfit := _misfit(self._target.spec(plugin, name), value):
            return leave_out(value, misfit)
        if key == "activityDenylist" and value:
            self._manifest.report(place, key, "kept, since denying is safe; but it must name desktop entries to count.")
        if key in items.FAULTS and isinstance(value, list):
            taken = self.taken_items[key] = []
            for item in filter(None, map(str, value)):
                fields = items.fields_of(item)
                if fault := items.FAULTS[key](self._target, fields, self.taken_items):
                    leave_out([item], fault)
                    continue
                if component := fields.pop("activityName", None):
                    leave_out([item], f"only the camera is taken; in place of {component}, name a desktop entry.")
                taken.append(fields)
            value = [items.text_of(each) for each in taken]
        self.taken[key] = value
        self._manifest.set(table, name, value, f"{key}, {place}")
