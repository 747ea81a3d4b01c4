"""When each zone's limit had lapsed, and the moments after it came back."""

import json
import sqlite3
from dataclasses import dataclass

from lrec_ctl.gateway.history.period import Period
from lrec_ctl.gateway.history.reader import IN_PERIOD, zones_with_sensors


@dataclass(slots=True)
class Vacancy:
    zone: str
    start_s: float
    end_s: float
    # It ended because the zone came to count as occupied, and not with the record.
    was_entered: bool = False


def vacancies_in(db: sqlite3.Connection, period: Period) -> list[Vacancy]:
    found: list[Vacancy] = []
    if not zones_with_sensors(db):
        return found
    lasting: dict[str, Vacancy] = {}
    last_span = None
    for span, start_s, end_s, vacant in db.execute(
        "SELECT span, max(start_s, :start), min(end_s, :end), vacant FROM slices "
        f"WHERE {IN_PERIOD} ORDER BY id",
        period.bounds,
    ):
        names = json.loads(vacant) if vacant != "[]" else ()
        for name in [name for name in lasting if name not in names or span != last_span]:
            lasting.pop(name).was_entered = span == last_span
        for name in names:
            if name not in lasting:
                lasting[name] = Vacancy(name, start_s, end_s)
                found.append(lasting[name])
            lasting[name].end_s = end_s
        last_span = span
    return found
