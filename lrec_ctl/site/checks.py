"""Checks across the parts of a site."""

from collections.abc import Iterable, Sequence

from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Charger
from lrec_ctl.site.chargers import interlock_id
from lrec_ctl.site.node_table import TableNode
from lrec_ctl.site.reading import Reading
from lrec_profiles.errors import Problem
from lrec_profiles.files import KeyPath, quoted


def check_names(reading: Reading, rows: Iterable[TableNode]) -> None:
    """Reads the raw entries, so that a clash shows even where an entry has other errors."""
    document = reading.document
    owners: dict[str, KeyPath | TableNode] = {}

    def clash(name: str) -> str:
        first = owners[name]
        if isinstance(first, TableNode):
            place = f"{first.file}:{first.line}"
        else:
            place = f"{document.file or 'the site'}:{document.line(first)}"
        return f"duplicate id {quoted(name)}, first used at {place}; give each device its own"

    for key in ("charger", "probe", "presence", "node"):
        for at, entry in reading.raw_entries(key):
            own = str(entry.get("id", "")).strip()
            for name in (own, interlock_id(own)) if "interlock" in entry else (own,):
                if own and name in owners:
                    reading.error((*at, "id"), clash(name))
                owners.setdefault(name, (*at, "id"))
    for row in rows:
        if owners.setdefault(row.id, row) is not row:
            document.add_errors(Problem(clash(row.id), row.file, row.line))


def check_coverage(
    reading: Reading, at: KeyPath, limit: Limit, chargers: Sequence[Charger]
) -> None:
    for charger in {charger.frequency_hz: charger for charger in chargers}.values():
        try:
            limit.w_m2(charger.frequency_hz)
        except ValueError as error:
            mend = 'check its frequency_mhz, or give a limit such as "2 W/m2"'
            reading.error(at, f"{error}, the frequency of {quoted(charger.id)}; {mend}")
