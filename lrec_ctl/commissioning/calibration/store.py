"""Writes a calibration, and never replaces a file unasked."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from lrec_ctl.site.calibration import Calibration
from lrec_ctl.storage.atomic import write_atomically
from lrec_ctl.storage.outputs import OutputFile
from lrec_profiles.errors import InputError

HEADING = '# Written by `lrec-ctl calibrate`. A site names it with calibration = "FILE" in [site].'


def calibration_text(calibration: Calibration) -> str:
    return "\n".join([HEADING, *_lines(calibration.model_dump(exclude_none=True), "")]) + "\n"


def check_destination(
    path: Path, endings: Sequence[str], option: str, force: bool, source: Path
) -> None:
    """Refuse a file that cannot be written, before anything is measured.

    Even an earlier calibration needs `force`, since a site's safety may rest on it.
    """
    OutputFile(path, "calibrate", endings, force=True, option=option, inputs=[source])
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; name another file with {option}, or give --force")


def save(path: Path, content: bytes, force: bool) -> Path:
    """Whole or not at all. A file that has appeared meanwhile is kept, and another name taken."""
    if force:
        target = path.resolve()
    else:
        target, number = path, 1
        while os.path.lexists(target):
            number += 1
            target = path.with_stem(f"{path.stem}-{number}")
    write_atomically(target, content)
    return path if force else target


def _lines(table: dict[str, Any], name: str) -> Iterator[str]:
    """Not by tomlkit, whose time is quadratic in the length of an array of tables."""
    for key, value in table.items():
        if not isinstance(value, dict | list) and value != ():
            yield f"{_key(key)} = {json.dumps(value, ensure_ascii=False)}"
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from (f"[{name}.{key}]", *_lines(value, key))
        elif isinstance(value, list):
            for entry in value:
                yield from ("", f"[[{key}]]", *_lines(entry, key))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)
