"""What the parts of the loader share: the document, and the files that it names."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from lrec_profiles.catalog import load_profile
from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, KeyPath, existing_file, quoted
from lrec_profiles.msi import MeasuredPattern, read_msi
from lrec_profiles.schema import AnyProfile

Model = TypeVar("Model", bound=BaseModel)
Kind = TypeVar("Kind", bound=AnyProfile)
Result = TypeVar("Result")


class Reading:
    """One load of a site. A part that is wrong gives None, with its errors in the document.

    The sound parts are still checked against each other, so that one run reports every error.
    """

    def __init__(self, document: Document, folder: Path) -> None:
        self.document, self.folder = document, folder
        self.error, self.warn = document.error, document.warn
        # Where each node is written, by its id.
        self.node_paths: dict[str, KeyPath] = {}
        self._profiles: dict[str, AnyProfile] = {}
        self._patterns: dict[Path, MeasuredPattern] = {}

    def table(self, key: str, model: type[Model], default: Any = None) -> Model | None:
        raw = self.document.data.get(key, default)
        return self.document.validate(model, raw, (key,)) if isinstance(raw, dict) else None

    def raw_entries(self, key: str) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
        entries = self.document.data.get(key)
        for index, entry in enumerate(entries if isinstance(entries, list | tuple) else ()):
            if isinstance(entry, dict):
                yield (key, index), entry

    def entries(self, key: str, model: type[Model]) -> Iterator[tuple[KeyPath, Model]]:
        """The sound entries of an array of tables. Of the others, it checks just the profile."""
        for at, raw in self.raw_entries(key):
            if entry := self.document.validate(model, raw, at):
                yield at, entry
            elif isinstance(name := raw.get("profile"), str):
                self._any_profile((*at, "profile"), name)

    def attempt(self, at: KeyPath, read: Callable[[], Result]) -> Result | None:
        """Read another file. Errors that have no place of their own are placed at `at`."""
        try:
            return read()
        except InputError as error:
            for problem in error.problems:
                placed = problem if problem.file else self.document.problem(at, problem.message)
                self.document.add_errors(placed)
            return None

    def profile(self, at: KeyPath, name: str, kind: type[Kind]) -> Kind | None:
        profile = self._any_profile(at, name)
        if profile is None or isinstance(profile, kind):
            return profile
        wanted = kind.__name__.removesuffix("Profile").lower()
        mend = "`lrec-ctl profiles` lists them"
        self.error(at, f"{quoted(name)} is a {profile.kind} profile, not a {wanted} one; {mend}")
        return None

    def pattern(self, at: KeyPath, name: str, folder: Path) -> MeasuredPattern | None:
        def read() -> MeasuredPattern:
            if (path := existing_file(name, folder)) not in self._patterns:
                self._patterns[path] = read_msi(path)
            return self._patterns[path]

        return self.attempt(at, read)

    def _any_profile(self, at: KeyPath, name: str) -> AnyProfile | None:
        if name not in self._profiles:
            profile = self.attempt(at, lambda: load_profile(name, self.folder))
            if profile is None:
                return None
            self._profiles[name] = profile
        return self._profiles[name]
