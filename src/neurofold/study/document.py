"""Study documents as plain values: parsing YAML, and laying one document over another."""

import re
from typing import Any, ClassVar

import yaml

from neurofold.errors import InputError, suggest

MAX_CHARACTERS = 1_000_000


class _Loader(yaml.SafeLoader):
    """Reads only true, false, null and plain numbers as such: the labels `no`, `on` and `007` stay text."""

    yaml_implicit_resolvers: ClassVar[dict[str, list[Any]]] = {}  # type: ignore[misc]

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen: set[str] = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,17})",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^({_pattern})$"), None)


def parse_yaml(text: str, source: object) -> Any:
    """Plain values from YAML. It builds no objects, and refuses aliases, which can expand without bound."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(source, f"is longer than {MAX_CHARACTERS:,} characters", "Check that it is a study.")
    try:
        if any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)):
            raise InputError(source, "uses a YAML alias (*name)", "Write the value out, or use `extends`.")
        return yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        cause = f"is not valid YAML{where}: {getattr(error, 'problem', None) or error}"
        remedy = "Check the indentation (spaces, not tabs) and quotes."
        if "\xa0" in text:
            remedy = f"Replace its non-breaking spaces with plain ones. {remedy}"
        raise InputError(source, cause, remedy) from None


def merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Sections merge key by key. Lists, empty sections and methods of another name replace what was there."""
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, str) and isinstance(new, dict) and old != "auto":
        old = {"name": old}
    if not isinstance(old, dict):
        return new
    if isinstance(new, str) and new == old.get("name"):
        return old
    if not isinstance(new, dict) or not new:
        return new
    if "name" in old and new.get("name", old["name"]) != old["name"]:
        return new
    return merge(old, new)


def assign(document: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    """Set a dotted key. An item of a list is addressed by its position or its name."""
    head, *rest = key.split(".")
    return document | {head: _assigned(document.get(head), rest, value, key)}


def _assigned(old: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return _merged(old, value)
    head, *rest = path
    if isinstance(old, list):
        names = [str(item.get("name") if isinstance(item, dict) else item) for item in old]
        places = {name: i for i, name in enumerate(names)} | {str(i): i for i in range(len(old))}
        if head not in places:
            remedy = suggest(head, places) if places else "The list is empty: set it whole."
            raise InputError(key, f"the list has no item '{head}'", remedy)
        return [
            _assigned(item, rest, value, key) if i == places[head] else item for i, item in enumerate(old)
        ]
    if path == ["name"]:
        return _merged(old, {"name": value})
    section = _merged(old, {head: None})
    return section | {head: _assigned(old.get(head) if isinstance(old, dict) else None, rest, value, key)}
