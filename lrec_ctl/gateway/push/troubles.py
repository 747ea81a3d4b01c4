"""Finds the troubles that are worth a message, and their ends. Time is the snapshots'."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lrec_ctl.control import wording
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.safety.states import State
from lrec_ctl.site.model import PushSettings, Site

Kind = Literal["trip", "hold", "lost", "low"]
# The kind, and the device's id where it is about one.
Key = tuple[Kind, str]

# A trouble has ended once it stays away this long. The kernel's tests at low power are shorter.
ENDED_AFTER_S = 30.0
# A trip from before the start waits this long, so that a loop of restarts sends nothing.
OLD_TRIP_AFTER_S = 60.0
# Shares of a node's capacity: how far it must have fallen, and how far above the mark it is well.
LEAST_FALL, RECOVERY = 0.02, 0.1
DETAILED = 3

_BEGAN = {"trip": "Tripped", "hold": "No power", "lost": "Lost", "low": "About to run flat"}
_ENDED = {
    "trip": "The trip has ended",
    "hold": "The hold has ended",
    "lost": "No longer lost",
    "low": "No longer about to run flat",
}


@dataclass(frozen=True, slots=True)
class News:
    kind: Kind
    has_ended: bool
    headline: str
    detail: str
    at_s: float


@dataclass(slots=True)
class _Spell:
    due_s: float
    seen_s: float
    is_told: bool = False


class Troubles:
    def __init__(self) -> None:
        self._spells: dict[Key, _Spell] = {}
        self._site: Site | None = None
        self._highest = np.zeros(0)
        self._is_heard = np.zeros(0, dtype=bool)

    def review(self, snapshot: Snapshot, settings: PushSettings) -> list[News]:
        now_s = snapshot.now_s
        trip_s = OLD_TRIP_AFTER_S if self._site is None else 0.0
        wait_s = {"trip": trip_s, "hold": settings.hold_s, "lost": settings.lost_s, "low": 0.0}
        found = dict([*_of_site(snapshot), *_lost(snapshot), *self._low(snapshot, settings)])
        changes: defaultdict[tuple[Kind, bool], dict[str, str]] = defaultdict(dict)
        for (kind, name), spell in list(self._spells.items()):
            is_over = kind == "trip" or now_s - spell.seen_s >= ENDED_AFTER_S
            if (kind, name) not in found and is_over:
                del self._spells[kind, name]
                if spell.is_told:
                    changes[kind, True][name] = "" if name else _state(snapshot)
        for (kind, name), detail in found.items():
            spell = self._spells.setdefault((kind, name), _Spell(now_s + wait_s[kind], now_s))
            spell.seen_s = now_s
            if not spell.is_told and now_s >= spell.due_s:
                spell.is_told, changes[kind, False][name] = True, detail
        return [_news(*change, details, now_s) for change, details in changes.items()]

    def _low(self, snapshot: Snapshot, settings: PushSettings) -> Iterator[tuple[Key, str]]:
        """A node that started low and is being charged is no news."""
        nodes, view = snapshot.site.scene.nodes, snapshot.nodes
        charge = view.energy_j / np.array([node.capacity_j for node in nodes])
        if snapshot.site is not self._site:
            self._site, self._highest = snapshot.site, charge
            self._is_heard = np.zeros(len(nodes), dtype=bool)
        # A first report replaces the site file's guess, which is no fall.
        is_first = np.isfinite(view.age_s) & ~self._is_heard
        self._is_heard |= is_first
        self._highest = np.where(is_first, charge, np.maximum(self._highest, charge))
        mark = settings.low_percent / 100
        is_low = (charge < mark) & (charge < self._highest - LEAST_FALL)
        for row in np.flatnonzero(charge < mark + RECOVERY).tolist():
            key: Key = ("low", nodes[row].id)
            if is_low[row] or key in self._spells:
                is_estimate = view.is_silent[row] or not view.is_measured[row]
                yield key, f"{key[1]} is at {charge[row]:.0%}{', by estimate' * bool(is_estimate)}"


def _of_site(snapshot: Snapshot) -> Iterator[tuple[Key, str]]:
    if snapshot.state is State.TRIPPED:
        yield ("trip", ""), snapshot.reason
    elif snapshot.state in (State.HOLDING, State.STARTING):
        yield ("hold", ""), _state(snapshot)
    elif snapshot.state is State.RUNNING and (why := _why_dark(snapshot)):
        yield ("hold", ""), why


def _why_dark(snapshot: Snapshot) -> str | None:
    """None while a charger is on, or where all are off because no power is wanted."""
    chargers = [charger for charger in snapshot.chargers if charger.in_service]
    if snapshot.dry_run or not chargers or any(c.eirp_dbm is not None for c in chargers):
        return None
    if snapshot.exposure_bound is None or snapshot.is_dark_by_probes:
        return chargers[0].reason
    return snapshot.planner_trouble


def _lost(snapshot: Snapshot) -> Iterator[tuple[Key, str]]:
    for charger in snapshot.chargers:
        # One that is out of service may be unplugged, as long as it is surely off.
        if charger.trouble and (charger.in_service or charger.may_emit_dbm is not None):
            yield ("lost", charger.id), f"charger {charger.id}: {charger.trouble}"
    for probe, view in zip(snapshot.site.scene.probes, snapshot.probes, strict=True):
        if view.trouble and (view.age_s is None or view.age_s >= probe.stale_s):
            yield ("lost", view.id), view.trouble
    for sensor in snapshot.sensors:
        if sensor.trouble:
            yield ("lost", sensor.id), sensor.trouble
    for row in np.flatnonzero(snapshot.nodes.is_silent).tolist():
        name = snapshot.site.scene.nodes[row].id
        yield ("lost", name), f"node {name} has stopped reporting"


def _state(snapshot: Snapshot) -> str:
    return f"{snapshot.state}: {snapshot.reason}"


def _news(kind: Kind, has_ended: bool, details: dict[str, str], at_s: float) -> News:
    headline = (_ENDED if has_ended else _BEGAN)[kind]
    if names := [name for name in details if name]:
        headline += f": {wording.names(names)}"
    detail = "; ".join(filter(None, list(details.values())[:DETAILED]))
    return News(kind, has_ended, headline, detail, at_s)
