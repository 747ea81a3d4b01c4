"""The format of `state.json`, version 2. Version 1 had no memory, only the longest lease."""

import json
from dataclasses import dataclass, field
from typing import Any

from lrec_ctl.formats import Format
from lrec_ctl.safety.memory import ChargerMemory, Memory, ProbeMemory
from lrec_ctl.safety.states import Latch, State, Trip
from lrec_ctl.safety.timing import CLOCK_SLACK

VERSION = 2


@dataclass(frozen=True, slots=True)
class StoredState:
    latch: Latch | None
    # Wall-clock times, in seconds since 1970. No lease is timed by them.
    changed_at: float
    # The last trip outlives its latch, in case the history has not got it yet.
    past_trip: "StoredState | None" = None
    memory: Memory = field(default_factory=Memory)
    remembered_at: float = 0.0

    @property
    def latest_trip(self) -> "StoredState | None":
        return self if self.latch and self.latch.state is State.TRIPPED else self.past_trip


# A recording holds these too.
KERNEL_KEYS: dict[type, str] = {
    Latch: "state reason trip",
    Trip: "probe w_m2 limit_w_m2 eirp_dbm samples",
    Memory: "chargers probes retries_s may_retry",
    ChargerMemory: "id address on_for_s barred in_service relay_refill_s",
    ProbeMemory: "id background_w_m2 excess excess_from failed has_answered usual",
}
STATE = Format({StoredState: "latch changed_at past_trip memory remembered_at", **KERNEL_KEYS})


def encode(state: StoredState) -> bytes:
    return json.dumps({"version": VERSION, **STATE.write(state)}).encode() + b"\n"


def decode(text: bytes) -> StoredState:
    """Raises `ValueError` for whatever is not surely a state that this release understands."""
    try:
        data = json.loads(text)
        state = STATE.read(StoredState, _from_version_1(data) if data["version"] == 1 else data)
    except (LookupError, TypeError, RecursionError) as error:
        raise ValueError("not a state") from error
    if data["version"] not in (1, VERSION) or (state.latch and not state.latch.state.is_latched):
        raise ValueError("not a state")
    chargers, probes = state.memory.chargers, state.memory.probes
    numbers = [n for c in chargers for n in (c.on_for_s or 0.0, c.relay_refill_s)]
    for p in probes:
        numbers += [p.background_w_m2, p.excess - 1, p.usual or 0.0, *p.excess_from.values()]
    if not all(0 <= number < 1e30 for number in (*numbers, *state.memory.retries_s)):
        raise ValueError("a number is out of range")
    return state


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """It does not say which chargers hold its lease, so all wait for it once."""
    unknown = {"id": "a charger", "address": "?", "on_for_s": data.get("lease_s", 0) * CLOCK_SLACK}
    return data | {"memory": {"chargers": [unknown]}}
