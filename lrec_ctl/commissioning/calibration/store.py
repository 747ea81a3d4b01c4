"""Writes a calibration, and never replaces a file unasked."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lrec_ctl.site.calibration import Calibration
from lrec_profiles.errors import InputError

HEADING = '# Written by `lrec-ctl calibrate`. A site names it with calibration = "FILE" in [site].'


def calibration_text(calibration: Calibration) -> str:
    return "\n".join([HEADING, *_lines(calibration.model_dump(exclude_none=True), "")]) + "\n"


def check_destination(path: Path, option: str, force: bool, source: Path) -> None:
    """Refuse a file that cannot be written, before anything is measured."""
    if not path.parent.is_dir():
        raise InputError(f"{option} {path}: there is no folder {path.parent}; make it first")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{option} {path}: its folder is read-only; name another place")
    if path.exists() and (not path.is_file() or path.samefile(source)):
        raise InputError(f"{option} {path}: this is the input, or no plain file; name another")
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
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".lrec-") as folder:
        with (draft := Path(folder, "draft")).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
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
