"""Which chargers add as amplitudes: those that the site says, and the outputs of one source."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from lrec_ctl.physics.scene import Charger
from lrec_ctl.site.device_tables import ChargerTable
from lrec_ctl.site.reading import Reading
from lrec_profiles.files import KeyPath, quoted

Entry = tuple[KeyPath, ChargerTable, Charger]


def with_coherent_groups(reading: Reading, entries: Sequence[Entry]) -> list[Charger]:
    """Chargers on one port at one frequency are taken to share an oscillator.

    Each that says nothing joins the group that another of them names, or else a new one.
    """
    sources: dict[tuple[str, int], list[Entry]] = defaultdict(list)
    for at, entry, charger in entries:
        if entry.port and "{id}" not in entry.port and entry.coherent_group is not False:
            sources[entry.port, _kilohertz(charger)].append((at, entry, charger))
    groups = {charger.id: charger.coherent_group for _, _, charger in entries}
    for outputs in sources.values():
        ids = [charger.id for _, _, charger in outputs]
        group = next(filter(None, map(groups.get, ids)), f"source of {ids[0]}")
        if len(ids) > 1:
            groups |= {name: groups[name] or group for name in ids}
    chargers = [replace(charger, coherent_group=groups[charger.id]) for _, _, charger in entries]
    _warn_of_attenuators(reading, entries)
    return chargers


def _warn_of_attenuators(reading: Reading, entries: Sequence[Entry]) -> None:
    """Nothing shows what feeds an attenuator, and several are often fed through one splitter."""
    attenuated = [each for each in entries if each[1].source_dbm is not None]
    counts = Counter(_kilohertz(charger) for _, _, charger in attenuated)
    for at, entry, charger in attenuated:
        if entry.coherent_group is None and counts[_kilohertz(charger)] > 1:
            reading.warn(
                at,
                f"if one source feeds {quoted(charger.id)} and another attenuator, they add "
                "as amplitudes; give both one coherent_group, or write coherent_group = false",
            )


def _kilohertz(charger: Charger) -> int:
    return round(charger.frequency_hz / 1e3)
