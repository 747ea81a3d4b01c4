"""What a text table and a workbook's sheet have in common: lines of cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn, Protocol

from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files.document import MAX_PROBLEMS

MAX_ROWS = 200_000
MAX_TITLE_LINES = 50


class BadCell(str):
    """A cell that holds neither text nor a number. The text says why, and how to mend it."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Heading:
    """A line that may be the header, split in one way."""

    line: int
    cells: list[str]
    # Empty in a workbook.
    delimiter: str = ""


@dataclass
class Problems:
    """What is wrong with one table, gathered so that one run reports every bad row."""

    file: str
    found: list[Problem] = field(default_factory=list)

    def note(self, line: int, message: str) -> None:
        if len(self.found) >= MAX_PROBLEMS:
            raise InputError(*self.found, f"stopped after {MAX_PROBLEMS} errors")
        self.found.append(Problem(message, self.file, line))

    def fail(self, line: int, message: str) -> NoReturn:
        raise InputError(*self.found, Problem(message, self.file, line))

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*sorted(self.found, key=lambda problem: problem.line or 0))


class Grid(Protocol):
    def headings(self) -> Iterator[Heading]:
        """The first lines, in each way that they can be split."""

    def records(self, header: Heading, problems: Problems) -> Iterator[tuple[int, list[str]]]:
        """The lines under the header that are not empty, each with its number."""
