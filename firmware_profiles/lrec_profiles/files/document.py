"""A TOML file that knows the line of each key, and gathers all that is wrong with it."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files.findings import booleans_as_numbers, explain
from lrec_profiles.files.hints import quoted
from lrec_profiles.files.key_lines import KeyPath, key_lines
from lrec_profiles.files.text import read_text
from lrec_profiles.printing import printable

MAX_NESTING = 16
MAX_PROBLEMS = 100

Model = TypeVar("Model", bound=BaseModel)

# The parser's time is quadratic in the parts of a dotted key, so those are counted first.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*){64}""")
_SYNTAX_HINTS = (
    (r"[\u201c-\u201e\u2018\u2019]", 'use straight quotes (")'),
    (r"[\xa0\u2000-\u200b\u202f\u3000]", "retype the spaces: one is not a plain space"),
    (r"[\u2212\u2013]\d", "use a plain minus sign (-)"),
    (r'"[^"]*\\[^"]*"', "write paths with / or in 'single quotes'"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write decimals with a point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"[=,\[]\s*-?\.\d", "write a 0 before the decimal point"),
    (
        r"[=,\[]\s*-?[\d.]+ ?[A-Za-zµ°']+\s*([,\]#]|$)",
        'put a number with its unit in quotes, like "8 ft"',
    ),
    (r"=\s*[^\s\"'\[{][^#]*[A-Za-z]", "put text in quotes"),
)


@dataclass(frozen=True, slots=True)
class TableRow:
    """A row of another file, which takes all keys but its own from an entry of the document."""

    file: str
    line: int
    noun: str
    id: str
    keys: Mapping[str, Any]

    def owns(self, at: KeyPath) -> bool:
        """The row as a whole and its position are its own too."""
        dotted = ".".join(map(str, at)) + "."
        return not at or any(
            dotted.startswith(f"{key}.") or key.startswith(dotted)
            for key in ("position", *self.keys)
        )


@dataclass
class Document:
    """Key paths look like `("charger", 2, "position")`."""

    data: dict[str, Any]
    file: str | None = None
    text: str = ""
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # By their entry's path and their line, such as `("node_table", 0, 17)`.
    rows: dict[KeyPath, TableRow] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Document":
        if not (text := read_text(path)).strip():
            raise InputError(Problem("the file is empty; check that it was saved", str(path)))
        return cls(_parse(text, str(path)), str(path), text)

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        return key_lines(self.text)

    def line(self, at: KeyPath) -> int:
        """The line of a key; for one that is absent, that of the nearest table round it."""
        return next(
            (self._lines[at[:n]] for n in range(len(at), 0, -1) if at[:n] in self._lines), 1
        )

    def problem(self, at: KeyPath, message: str) -> Problem:
        if row := self.rows.get(at[:3]):
            if row.owns(at[3:]):
                return Problem(f"{row.noun} {quoted(row.id)}: {message}", row.file, row.line)
            at = (*at[:2], *at[3:])
        return Problem(f"{self._owner(at)}{message}", self.file, self.line(at))

    def error(self, at: KeyPath, message: str) -> None:
        self.add_errors(self.problem(at, message))

    def warn(self, at: KeyPath, message: str) -> None:
        self.warnings.append(self.problem(at, message))

    def add_errors(self, *problems: Problem) -> None:
        """Past `MAX_PROBLEMS` nobody reads on, so this raises."""
        for problem in problems:
            if problem not in self.errors:
                self.errors.append(problem)
            if len(self.errors) >= MAX_PROBLEMS:
                raise InputError(*self._in_order(), f"stopped after {MAX_PROBLEMS} errors")

    def require_version(self, newest: int) -> None:
        """Refuse a later format at once, since its keys would each look like an error."""
        version = self.data.get("version")
        if isinstance(version, int) and version > newest:
            message = f"format version {version} is newer than {newest}; upgrade lrec-ctl"
            raise InputError(self.problem(("version",), message))
        if version is None and self.text:
            self.error((), f'"version" is missing; put version = {newest} on the first line')
            self.data["version"] = newest

    def validate(self, model: type[Model], data: Any, at: KeyPath = ()) -> Model | None:
        """`data`, which stands at `at`, as a model; or None, with the errors noted."""
        try:
            value = model.model_validate(data)
        except ValidationError as error:
            findings = explain(error, model, data)
        else:
            if not (findings := list(booleans_as_numbers(data, value))):
                return value
        for path, message in findings:
            self.error((*at, *path), message)
        return None

    def parse(self, model: type[Model]) -> Model:
        """The whole document as a model. Raises `InputError`."""
        value = self.validate(model, self.data)
        self.raise_errors()
        assert value is not None
        return value

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*self._in_order())

    def _in_order(self) -> list[Problem]:
        return sorted(self.errors, key=lambda p: (p.file != self.file, p.file or "", p.line or 0))

    def _owner(self, at: KeyPath) -> str:
        """Such as `charger "c3": ` or `[exposure]: `."""
        section = self.data.get(str(at[0])) if len(at) > 1 else None
        if isinstance(section, dict):
            return f"[{printable(str(at[0]))}]: "
        if isinstance(section, list) and isinstance(at[1], int) and at[1] < len(section):
            entry = section[at[1]]
            if isinstance(entry, dict):
                name = entry.get("id", entry.get("name"))
                return f"{printable(str(at[0]))} {at[1] + 1 if name is None else quoted(name)}: "
        return ""


def load_toml(path: Path, model: type[Model]) -> tuple[Model, Document]:
    """The file as a model, and its document to place later errors. Raises `InputError`."""
    document = Document.read(path)
    return document.parse(model), document


def _parse(text: str, file: str) -> dict[str, Any]:
    too_deep = InputError(Problem(f"nested deeper than the limit of {MAX_NESTING} levels", file))
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_problem(str(error), text, file)) from None
    except ValueError:
        raise InputError(Problem("a number has too many digits", file)) from None
    level: list[Any] = [data]
    for _ in range(MAX_NESTING):
        items = (item for box in level for item in (box.values() if isinstance(box, dict) else box))
        level = [item for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return data


def _syntax_problem(error: str, text: str, file: str) -> Problem:
    lines = text.rstrip("\n").split("\n")
    reason, _, place = error.rpartition(" (at ")
    match = re.match(r"line (\d+)", place)
    line = min(int(match[1]), len(lines)) if match else len(lines)
    source = lines[line - 1][:500]
    hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, source))
    mend = next(hints, "check the quotes, commas and brackets here and just above")
    if reason.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        reason, mend = "this key or table is given twice", "remove one, or add the [[header]]"
    return Problem(
        f"not valid TOML: {printable(reason[:1].lower() + reason[1:])}; {mend}", file, line
    )
