"""How a command knows its own earlier output: a mark inside the file, with a checksum.

The checksum covers the rest of the file, so output that somebody has since edited counts as theirs.
"""

import hashlib
import re
from pathlib import Path

# Larger files are never taken for marked output, so that asking stays quick.
MAX_MARKED_BYTES = 256 * 2**20
_UNSEALED = b"0" * 16
_PNG = b"\x89PNG"


def mark(command: str) -> str:
    """Put this in a comment or the metadata of the output; `seal` fills in the checksum."""
    return f"Written by lrec-ctl {command}, checksum {_UNSEALED.decode()}"


def seal(content: bytes, command: str) -> bytes:
    """The length stays, so offsets in a PDF hold. A PNG's own checksums forbid any change."""
    if content.startswith(_PNG):
        return content
    unsealed = mark(command).encode()
    return content.replace(unsealed, unsealed.removesuffix(_UNSEALED) + _checksum(content), 1)


def has_mark_of(content: bytes, command: str) -> bool:
    return mark(command).encode().removesuffix(_UNSEALED) in content


def is_sealed(content: bytes, command: str) -> bool:
    unsealed = mark(command).encode()
    if content.startswith(_PNG):
        return unsealed in content
    pattern = re.escape(unsealed.removesuffix(_UNSEALED)) + rb"([0-9a-f]{16})"
    # Output that quotes earlier output holds that mark too; ours is the first or the last.
    marks = list(re.finditer(pattern, content))
    return any(
        found[1] == _checksum(content[: found.start()] + unsealed + content[found.end() :])
        for found in marks[:1] + marks[1:][-1:]
    )


def read_start(path: Path, size_bytes: int = MAX_MARKED_BYTES) -> bytes:
    with path.open("rb") as file:
        return file.read(min(size_bytes, path.stat().st_size))


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[: len(_UNSEALED)].encode()
