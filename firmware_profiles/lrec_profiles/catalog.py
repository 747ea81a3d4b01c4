"""Finds and reads profiles: the built-in ones, and users' own files."""

from functools import cache
from pathlib import Path

from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, did_you_mean, existing_file, quoted
from lrec_profiles.schema import (
    AnyProfile,
    ChargerProfile,
    ControlProfile,
    NodeProfile,
    PresenceProfile,
    ProbeProfile,
)

BUILTIN_FOLDER = Path(__file__).parent / "builtin"

_KINDS: dict[str, type[AnyProfile]] = {
    "charger": ChargerProfile,
    "control": ControlProfile,
    "node": NodeProfile,
    "probe": ProbeProfile,
    "presence": PresenceProfile,
}


def builtin_names() -> list[str]:
    return sorted(path.stem for path in BUILTIN_FOLDER.glob("*.toml"))


def is_path(name_or_path: str) -> bool:
    return name_or_path.lower().endswith(".toml") or "/" in name_or_path or "\\" in name_or_path


def profile_path(name_or_path: str, relative_to: Path | None = None) -> Path:
    """Raises `InputError`, without a place, where there is no such profile."""
    if is_path(name_or_path):
        return existing_file(name_or_path, relative_to or Path())
    if name_or_path not in (names := builtin_names()):
        hint = did_you_mean(name_or_path, names)
        raise InputError(f"unknown profile {quoted(name_or_path)}{hint}")
    return BUILTIN_FOLDER / f"{name_or_path}.toml"


def load_profile(name_or_path: str, relative_to: Path | None = None) -> AnyProfile:
    """A built-in profile, or a file's, from the folder `relative_to`. Raises `InputError`."""
    path = profile_path(name_or_path, relative_to)
    return _read(path) if is_path(name_or_path) else _read_builtin(path)


def _read(path: Path) -> AnyProfile:
    document = Document.read(path)
    document.require_version(1)
    kind = str(document.data.get("kind", ""))
    if kind not in _KINDS:
        what = f"unknown kind {quoted(kind)}" if kind else 'a profile needs a "kind"'
        raise InputError(document.problem(("kind",), what + did_you_mean(kind, _KINDS)))
    return document.parse(_KINDS[kind])


_read_builtin = cache(_read)
