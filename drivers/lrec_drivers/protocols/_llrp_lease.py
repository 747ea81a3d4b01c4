"""Keeps one ROSpec on a reader, for all its ports, and judges what the reader lists."""

import math

from lrec_drivers.protocols._llrp_reader import Capabilities
from lrec_drivers.protocols._llrp_rospec import DISABLED, RoSpec
from lrec_drivers.protocols._llrp_session import LlrpRequest, for_rospec
from lrec_drivers.protocols._llrp_wire import MessageType

# Each renewal breaks the carrier, so one is due only after this share of the lease. Most of a
# lease then always follows the last command, which is what `doctor` looks for.
RENEW_AFTER = 0.3
# A ROSpec has overstayed if it runs this much past its duration: a slow clock, and winding up.
CLOCK_SLACK, STOP_SLACK_S = 1.05, 0.25
EVERY_ROSPEC = 0
MAX_DELETED_BY_ID = 32


class Lease:
    """Its methods return the requests to send. Power is by port, as an index of the table."""

    def __init__(self, lease_s: float) -> None:
        self._lease_s = lease_s
        self._own: RoSpec | None = None
        # The last read-back; None once anything has been sent that changes it.
        self.listed: list[RoSpec] | None = None
        self._listed_s = self._started_s = -math.inf
        self._ends_by_s = math.inf
        self._other_ids: list[int] = []
        # Whether nothing has been started, or seen to run, since the last deletion was sent.
        self._is_cleared = False

    @property
    def running(self) -> dict[int, int | None]:
        return dict(self._own.powers) if self._own and self._is_running() else {}

    @property
    def is_cleared(self) -> bool:
        return self._is_cleared and self._own is None

    def is_known(self, now_s: float) -> bool:
        return self.listed is not None and now_s < self._listed_s + self._lease_s / 2

    def may_be_on(self, port: int) -> bool:
        if self._own is None or self._other_ids:
            return not self._is_cleared
        return not self._is_cleared and port in dict(self._own.powers)

    def is_due(self, now_s: float) -> bool:
        return now_s >= self._started_s + RENEW_AFTER * self._lease_s

    def holds(self, powers: dict[int, int]) -> bool:
        """The reader has listed a ROSpec just as we sent it, with these powers and no other."""
        own = self._own
        return own is not None and self.listed == [own] and dict(own.powers) == powers

    def clear(self) -> list[LlrpRequest]:
        """Not every reader takes the id that stands for all, so known ids go too."""
        ids = [*([self._own.id] if self._own else []), EVERY_ROSPEC, *self._other_ids]
        self._own, self.listed, self._other_ids, self._is_cleared = None, None, [], True
        return [for_rospec(MessageType.DELETE_ROSPEC, n, may_fail=True) for n in dict.fromkeys(ids)]

    def load(self, spec_id: int, powers: dict[int, int], reader: Capabilities) -> list[LlrpRequest]:
        """The new ROSpec is disabled, and is started only once it has been read back."""
        asks = self.clear() if self.listed else []
        spec = RoSpec(spec_id, int(self._lease_s * 1000), tuple(sorted(powers.items())))
        self._own, self.listed, self._ends_by_s = spec, None, math.inf
        hop_table = min(reader.channels_hz) if reader.is_hopping else 1
        return [*asks, LlrpRequest(MessageType.ADD_ROSPEC, spec.encode(hop_table))]

    def start(self, now_s: float) -> list[LlrpRequest]:
        """The standard has no way to extend a duration, so a running ROSpec is stopped first."""
        assert self.listed
        (spec,), self.listed, self._is_cleared = self.listed, None, False
        self._started_s, self._ends_by_s = now_s, math.inf
        start = for_rospec(MessageType.START_ROSPEC, spec.id)
        if spec.state == DISABLED:
            return [for_rospec(MessageType.ENABLE_ROSPEC, spec.id), start]
        return [for_rospec(MessageType.STOP_ROSPEC, spec.id, may_fail=True), start]

    def read_back(self, listed: list[RoSpec], asked_s: float, now_s: float) -> str | None:
        """What is wrong with the list, if anything."""
        self.listed, self._listed_s = listed, asked_s
        others = [spec for spec in listed if spec != self._own]
        self._other_ids = [spec.id for spec in others[:MAX_DELETED_BY_ID]]
        if self._ends_by_s == math.inf and self._is_running():
            self._ends_by_s = now_s + self._lease_s * CLOCK_SLACK + STOP_SLACK_S
        if not others:
            return None
        self._is_cleared = False
        if self._own is None or others[0].id != self._own.id:
            return (
                f"the reader holds ROSpec {others[0].id}, which is not ours; stop its other client"
            )
        what = others[0].modes[0] if others[0].modes else "power or duration"
        return f"the reader changed the {what} of our ROSpec; check its own settings"

    def has_overstayed(self) -> bool:
        return self._is_running() and self._listed_s > self._ends_by_s

    def _is_running(self) -> bool:
        return any(spec == self._own and spec.may_emit for spec in self.listed or ())
