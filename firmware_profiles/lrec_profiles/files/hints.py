"""Pieces of error messages."""

from collections.abc import Iterable
from difflib import get_close_matches

from lrec_profiles.printing import printable

MAX_QUOTED = 80
MAX_LISTED = 24


def quoted(value: object) -> str:
    text = str(value)
    return f'"{printable(text[:MAX_QUOTED])}{"..." if len(text) > MAX_QUOTED else ""}"'


def closest(word: str, choices: Iterable[str]) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = word[:MAX_QUOTED].casefold()
    # A key without its unit, such as "height", is the commonest mistake.
    longer = [choice for choice in by_folded if folded and choice.rpartition("_")[0] == folded]
    matches = longer or get_close_matches(folded, by_folded, n=1, cutoff=0.7)
    return by_folded[matches[0]] if matches else None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    known = list(choices)
    if (match := closest(word, known)) is not None:
        return f"; did you mean {quoted(match)}?"
    if not known:
        return "; none is possible here, so remove it"
    more = ", ..." if len(known) > MAX_LISTED else ""
    return f"; choose from {printable(', '.join(known[:MAX_LISTED]))}{more}"
