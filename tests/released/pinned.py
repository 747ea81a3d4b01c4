"""Comparisons with what `make.py` wrote down."""

from collections.abc import Mapping
from pathlib import Path

import pytest

PINS = Path(__file__).with_name("pins")


def missing(name, facts):
    return [fact for fact in (PINS / f"{name}.txt").read_text().splitlines() if fact not in facts]


def differences(released, today, path=""):
    """Where `today`, be it JSON or objects, lacks a released value. It may hold more."""
    if isinstance(released, dict) and today is not None:
        if isinstance(today, Mapping):
            today = {"/".join(k) if isinstance(k, tuple) else k: v for k, v in today.items()}
        else:
            today = {key: getattr(today, key) for key in released if hasattr(today, key)}
        pairs = [(key, value, today.get(key, "absent")) for key, value in released.items()]
    elif isinstance(released, list) and isinstance(today, list | tuple):
        if len(released) != len(today):
            return [f"{path} had {len(released)} items and has {len(today)}"]
        pairs = [(index, *pair) for index, pair in enumerate(zip(released, today, strict=True))]
    else:
        expected = pytest.approx(released) if isinstance(released, float) else released
        return [] if today == expected else [f"{path} was {released!r} and is {today!r}"]
    return [text for key, old, new in pairs for text in differences(old, new, f"{path}.{key}")]
