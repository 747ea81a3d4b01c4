"""What is stored. Times are seconds since 1970."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

SpanCause = Literal["start", "reload", "clock", "stall", "dropped"]


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch with one site, one setting of the clock and no hole. `cause` is what began it."""

    key: str
    facts: str
    cause: SpanCause
    start_s: float
    # Chargers that no probe has watched, at some time so far.
    unwatched: frozenset[str] = frozenset()


class ProbeSlice(NamedTuple):
    """One probe over one slice."""

    probe: str
    readings: int
    peak_w_m2: float | None
    # None where the probe was not well.
    mean_w_m2: float | None
    predicted_w_m2: float
    # The one that was in force for these readings.
    limit_w_m2: float
    alarm: bool
    # Where the limit is on a mean: over how long, and the highest that this mean was.
    average_s: float = 0.0
    peak_mean_w_m2: float | None = None


class Slice(NamedTuple):
    """A stretch in which the state, the empty zones, and each probe's health and limit stood."""

    start_s: float
    end_s: float
    state: str
    # None where no plan covered all that may have been on the air.
    exposure_bound: float | None
    eirp_w: float
    node_charge: float | None
    lowest_node_charge: float | None
    readings: tuple[ProbeSlice, ...]
    # The names of the zones whose limits had lapsed, as JSON.
    vacant: str = "[]"
    # One of them has just become occupied, and the chargers have not yet read back their descent.
    after_entry: bool = False

    def is_like(self, other: "Slice") -> bool:
        return (
            (self.state, self.vacant) == (other.state, other.vacant)
            and self.after_entry == other.after_entry
            and (self.exposure_bound is None) == (other.exposure_bound is None)
            and [(r.mean_w_m2 is None, r.limit_w_m2) for r in self.readings]
            == [(r.mean_w_m2 is None, r.limit_w_m2) for r in other.readings]
        )


class StoredRow(NamedTuple):
    """The values of a table's columns, less `id` and `span`."""

    table: Literal["nodes", "plans", "commands", "events", "trips"]
    values: tuple[object, ...]


Record = tuple[Span | None, Slice | StoredRow]


def merged(slices: Sequence[Slice]) -> Slice:
    """Like slices in a row, as one. Peaks and time-weighted means are kept exactly."""
    first, last = slices[0], slices[-1]
    weights = [max(part.end_s - part.start_s, 1e-9) for part in slices]
    return Slice(
        first.start_s,
        last.end_s,
        first.state,
        highest([part.exposure_bound for part in slices]),
        max(part.eirp_w for part in slices),
        last.node_charge,
        min(
            (p.lowest_node_charge for p in slices if p.lowest_node_charge is not None), default=None
        ),
        tuple(
            _merged_reading(parts, weights)
            for parts in zip(*(part.readings for part in slices), strict=True)
        ),
        first.vacant,
        first.after_entry,
    )


def highest(values: Sequence[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _merged_reading(parts: Sequence[ProbeSlice], weights: list[float]) -> ProbeSlice:
    total = sum((part.mean_w_m2 or 0.0) * w for part, w in zip(parts, weights, strict=True))
    return ProbeSlice(
        parts[0].probe,
        sum(part.readings for part in parts),
        highest([part.peak_w_m2 for part in parts]),
        None if parts[0].mean_w_m2 is None else total / sum(weights),
        max(part.predicted_w_m2 for part in parts),
        parts[0].limit_w_m2,
        any(part.alarm for part in parts),
        parts[0].average_s,
        highest([part.peak_mean_w_m2 for part in parts]),
    )
