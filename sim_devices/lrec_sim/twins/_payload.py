"""Builds the MQTT payload that a device's options describe."""

import json
from collections.abc import Mapping
from typing import Any


def _placed(holder: Any, keys: list[str], value: object) -> Any:
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    if key.isdecimal() and int(key) < 100 and not isinstance(holder, dict):
        items = holder if isinstance(holder, list) else []
        items += [None] * (int(key) + 1 - len(items))
        items[int(key)] = _placed(items[int(key)], rest, value)
        return items
    fields = holder if isinstance(holder, dict) else {}
    return fields | {key: _placed(fields.get(key), rest, value)}


def payload(options: Mapping[str, Any], value: float | str, now_s: float) -> bytes:
    """A bare value, or JSON with the value at `path`."""
    if not options.get("path"):
        return str(value).encode()
    fields = {**options.get("match", {}), options["path"]: value}
    if options.get("percent_path") and options.get("unit") == "%":
        fields[options["percent_path"]] = value
    if options.get("stamp"):
        fields[options["stamp"]] = round(now_s * 1000)
    document: Any = None
    for path, field in fields.items():
        dotted = path.removeprefix("$").replace("[", ".").replace("]", "")
        document = _placed(document, [key for key in dotted.split(".") if key], field)
    if isinstance(document, dict):
        # The data radio's signal, which says nothing about charging.
        document.setdefault("rssi", -81)
    return json.dumps(document).encode()
