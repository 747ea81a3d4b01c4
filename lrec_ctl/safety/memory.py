"""What one run hands to the next, through a reload, a restart or a kill.

Monotonic clocks cannot be compared between runs, so times are durations from the next start.
"""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True, slots=True)
class ChargerMemory:
    id: str
    # Tells one device from another that is later given the same id.
    address: str = ""
    # How long it may still emit. None is until it reads back off.
    on_for_s: float | None = 0.0
    barred: bool = False
    in_service: bool = True
    # How long its relay's allowance needs to fill up again.
    relay_refill_s: float = 0.0


@dataclass(frozen=True, slots=True)
class ProbeMemory:
    id: str
    background_w_m2: float = 0.0
    excess: float = 1.0
    # Each charger's share of the field at the probe when that excess was seen.
    excess_from: dict[str, float] = field(default_factory=dict)
    failed: bool = False
    has_answered: bool = False
    # How many times the prediction it read before that excess, if that is known.
    usual: float | None = None


@dataclass(frozen=True, slots=True)
class Memory:
    chargers: tuple[ChargerMemory, ...] = ()
    probes: tuple[ProbeMemory, ...] = ()
    # How long each retry goes on counting against the hour's allowance.
    retries_s: tuple[float, ...] = ()
    # Whether the latch is a trip on which nobody has pressed stop.
    may_retry: bool = False

    def after(self, downtime_s: float) -> "Memory":
        """Only allowances refill. A wall clock that is wrong must not shorten a lease."""
        chargers = (
            replace(c, relay_refill_s=max(c.relay_refill_s - downtime_s, 0.0))
            for c in self.chargers
        )
        retries_s = (left_s - downtime_s for left_s in self.retries_s if left_s > downtime_s)
        return replace(self, chargers=tuple(chargers), retries_s=tuple(retries_s))
