"""Checksums of output that has no place for a mark, such as CSV, kept in the user's cache.

They are found by the file's path, since an editor that saves by renaming drops all else. Losing
them costs only that an edit may go unnoticed, so no failure here is an error.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from lrec_ctl.storage.atomic import write_atomically

# Version control or a backup may bring an earlier output back, so each path keeps several.
KEPT_VERSIONS = 20
KEPT_PATHS = 2000


def note_written(path: Path, command: str) -> None:
    with suppress(OSError, RuntimeError):
        receipt = _receipt(path)
        checksums = [*_checksums(receipt), _checksum(path, command)][-KEPT_VERSIONS:]
        receipt.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(receipt, b"\n".join(checksums))
        if len(receipts := list(receipt.parent.iterdir())) > KEPT_PATHS:
            for old in sorted(receipts, key=lambda each: each.stat().st_mtime)[: -KEPT_PATHS // 2]:
                old.unlink()


def is_as_written(path: Path, command: str) -> bool | None:
    """None where nothing is known to have been written to this path."""
    with suppress(OSError, RuntimeError):
        if checksums := _checksums(_receipt(path)):
            return _checksum(path, command) in checksums
    return None


def _receipt(path: Path) -> Path:
    """Raises `RuntimeError` for a user with no home."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()
    return cache / "lrec-ctl" / "outputs-1" / name


def _checksums(receipt: Path) -> list[bytes]:
    return receipt.read_bytes().split() if receipt.exists() else []


def _checksum(path: Path, command: str) -> bytes:
    with path.open("rb") as file:
        return f"{command}:{hashlib.file_digest(file, 'sha256').hexdigest()}".encode()
