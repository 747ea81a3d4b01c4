"""Finds a wanted column among headers as people type them, such as `Height (ft)`."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from lrec_profiles.quantities import find_unit

_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]\s*(?:in\s+)?([^()\[\]{}]+?)\s*[)\]}][\s*:]*")
_TRAILING = re.compile(r"(.+?)(?:[\s_,]+in)?[\s_/,.-]+(\S+?(?: ?(?:at|@) ?[\d.,]+ ?V)?)[\s*:]*")


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    # The headers that it may have, without a unit. The first that the table has is read.
    titles: tuple[str, ...]
    is_number: bool = False
    # Numbers are converted to this unit from that of their header or cell.
    unit: str | None = None
    required: bool = False


def folded(title: str) -> str:
    """Without case, spaces and punctuation."""
    return re.sub(r"[\s_()\[\]-]+", "_", title.casefold().lstrip("#")).strip("_") or title.strip()


def _squeezed(title: str) -> str:
    return re.sub(r"[_.:*#]", "", folded(title)) or title.strip()


@lru_cache(maxsize=1024)
def split_title(title: str) -> tuple[str, str | None]:
    """A header's name, and its unit as spelt. Whatever stands in brackets counts as a unit."""
    title = " ".join(unicodedata.normalize("NFKC", title[:200]).split())
    if match := _BRACKETED.fullmatch(title):
        return match[1], match[2]
    if (match := _TRAILING.fullmatch(title)) and find_unit(match[2]):
        return match[1], match[2]
    return title, None


class Header:
    """One line of a table, taken as its header."""

    def __init__(self, cells: Sequence[str]) -> None:
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if cell.strip():
                self._exact.setdefault(folded(cell), []).append(index)
                self._loose.setdefault(_squeezed(split_title(cell)[0]), []).append(index)

    def find(self, column: Column, taken: Sequence[int] = ()) -> list[int]:
        """The columns that match best; more than one cannot be told apart."""
        for title in column.titles:
            matches = [self._exact.get(folded(title), [])]
            if column.unit:
                matches.append(self._exact.get(folded(f"{title} {column.unit}"), []))
            # A plain number has no unit to check that of the header against.
            if column.unit or not column.is_number:
                matches.append([i for i in self._loose.get(_squeezed(title), []) if i not in taken])
            if found := next(filter(None, matches), None):
                return found
        return []
