"""The period that a command was asked for, and times in words."""

import re
import sqlite3
import time
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import dropwhile

from lrec_profiles.errors import InputError

UNITS_S = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600}
UNITS_S |= {"hr": 3600, "hour": 3600, "d": 86400, "day": 86400, "w": 604800, "week": 604800}
_EXTENT = """
    SELECT min(at_s), max(at_s) FROM (
        SELECT start_s AS at_s FROM spans UNION ALL SELECT end_s FROM spans
        UNION ALL SELECT at_s FROM trips UNION ALL SELECT at_s FROM events)
"""


@dataclass(frozen=True, slots=True)
class Period:
    start_s: float
    end_s: float

    @property
    def bounds(self) -> dict[str, float]:
        """For queries."""
        return {"start": self.start_s, "end": self.end_s}


def parse_ends(
    since: str | None, until: str | None, last: str | None
) -> tuple[float | None, float | None]:
    """None is an end that was left open."""
    if last is not None and since is not None:
        raise InputError("give --from or --last, not both")
    end_s = None if until is None else _parse_time(until, "--to")
    if last is not None:
        end_s = time.time() if end_s is None else end_s
        return max(0.0, end_s - _parse_duration(last)), end_s
    start_s = None if since is None else _parse_time(since, "--from")
    if start_s is not None and start_s >= (time.time() if end_s is None else end_s):
        raise InputError(f"--from must be before {'now' if end_s is None else '--to'}")
    return start_s, end_s


def period_in(db: sqlite3.Connection, start_s: float | None, end_s: float | None) -> Period:
    """With no ends, all that is recorded. The future is left out."""
    now_s = time.time()
    first_s, last_s = db.execute(_EXTENT).fetchone()
    first_s, last_s = (now_s, now_s) if first_s is None else (first_s - 1e-3, last_s + 1e-3)
    latest_s = max(now_s, last_s)
    if end_s is None:
        end_s = last_s if start_s is None else latest_s
    start_s = min(first_s, end_s - 1.0) if start_s is None else start_s
    return Period(start_s, min(end_s, latest_s) if start_s < latest_s else end_s)


def local_time(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s).astimezone():%Y-%m-%d %H:%M:%S %Z}"


def duration_text(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, whole_s = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    parts = zip((*divmod(hours, 24), minutes, whole_s), ("d", "h", "min", "s"), strict=True)
    largest = list(dropwhile(lambda part: not part[0], parts))[:2]
    return " ".join(f"{count} {unit}" for count, unit in largest if count)


def _parse_time(text: str, option: str) -> float:
    text = text.strip()
    if text.lower() == "now":
        return time.time()
    try:
        moment = datetime.fromisoformat(text.upper())
        if option == "--to" and _is_date(text):
            moment += timedelta(days=1)
        if not 1970 <= moment.year < 9000:
            raise ValueError(text)
        return moment.timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f"{option}: cannot read {text[:60]!r} as a time; write it as 2025-03-31, "
            '"2025-03-31 14:00" or 2025-03-31T12:00Z'
        ) from None


def _is_date(text: str) -> bool:
    try:
        date.fromisoformat(text)
    except ValueError:
        return False
    return True


def _parse_duration(text: str) -> float:
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) *([A-Za-z]+)", text.strip())
    if match and match[2] != "M" and float(match[1]) > 0:  # To some, M is a month.
        unit = match[2].lower()
        if unit_s := UNITS_S.get(unit.removesuffix("s") if len(unit) > 2 else unit):
            return float(match[1]) * unit_s
    raise InputError(f"--last: cannot read {text[:60]!r} as a length; write 90s, 30min, 24h or 7d")
