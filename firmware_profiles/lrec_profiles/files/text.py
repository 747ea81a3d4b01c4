"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re
import unicodedata
from pathlib import Path

from lrec_profiles.errors import InputError, Problem

MAX_FILE_BYTES = 16 * 2**20
ZIP_MARK, OLD_OFFICE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# A code page is not marked. Read as Windows-1252, the others give long runs of accented letters,
# or signs that Western text does not have inside a word.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[^\x00-\x7fÀ-ÖØ-öø-ÿŠšŽžŒœµ²°·±×€§©®…\xa0\u2013\u2014\u2018-\u201e«»]"
)


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, with composed accents and `\\n` line ends. Raises `InputError`."""
    return decode_text(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """Raises `InputError`."""
    try:
        if path.exists() and not path.is_file():
            raise _error(path, "this is a folder or a device; name a file")
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise _error(path, "no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise _error(path, f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(raw) > max_bytes:
        raise _error(path, f"larger than the limit of {max_bytes / 2**20:g} MiB; check the path")
    return raw


def decode_text(raw: bytes, path: Path) -> str:
    """Raises `InputError`."""
    if raw.startswith((ZIP_MARK, OLD_OFFICE_MARK, b"{\\rtf")):
        raise _error(path, "this is an office document or an archive; save it as text or CSV")
    text = _decode(raw, path)
    if "\0" in text:
        raise _error(path, "this is not text; save it as UTF-8")
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).removesuffix("\x1a")
    return unicodedata.normalize("NFC", text)


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:64]:
        encoding = "utf-16-le" if raw[1:64:2].count(0) > raw[:64:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise _error(path, f"this is not valid {encoding.upper()}; save it as UTF-8") from None
    text = raw.decode("cp1252", errors="replace")
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        message = "the encoding is neither UTF-8 nor Western Windows-1252; save the file as UTF-8"
        raise _error(path, message, line)
    return text


def _error(path: Path, message: str, line: int | None = None) -> InputError:
    return InputError(Problem(message, str(path), line))
