"""ObjectiveValue: the charging process, from one event to the next."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lrec_ctl.arrays import Floats
from lrec_ctl.paper.model import Instance
from lrec_profiles.errors import InputError

# Events this close, relative to the step, are one event.
SIMULTANEOUS = 1 + 1e-12


@dataclass(frozen=True, slots=True, eq=False)
class Phase:
    """Radii that hold from `start` until the next phase starts."""

    start: float
    radii: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Charging:
    """What a plan delivers. A finish time is when a device last gives or takes energy, or 0."""

    node_energy: Floats
    charger_spent: Floats
    node_finish_times: Floats
    charger_finish_times: Floats
    # The total delivered by each event's time, from (0, 0); it is linear in between.
    times: Floats
    delivered: Floats

    @property
    def objective(self) -> float:
        return float(self.node_energy.sum())

    @property
    def finish_time(self) -> float:
        return float(self.node_finish_times.max(initial=0))


def events(
    rates: Floats, energy: Floats, room: Floats, duration: float = math.inf
) -> Iterator[tuple[float, Floats, Floats]]:
    """Drain `energy` and `room` in place; yield each step's length, outflows and inflows."""
    while duration > 0:
        giving, taking = energy > 0, room > 0
        outflow, inflow = (rates @ taking) * giving, (giving @ rates) * taking
        if not inflow.any():
            return
        empty_in = np.divide(energy, outflow, out=np.full_like(energy, np.inf), where=outflow > 0)
        full_in = np.divide(room, inflow, out=np.full_like(room, np.inf), where=inflow > 0)
        step = float(min(empty_in.min(), full_in.min(), duration))
        energy[:] = np.where(empty_in <= step * SIMULTANEOUS, 0, energy - step * outflow)
        room[:] = np.where(full_in <= step * SIMULTANEOUS, 0, room - step * inflow)
        duration -= step
        yield step, outflow, inflow


def objective_value(instance: Instance, radii: ArrayLike) -> Charging:
    """Algorithm 1: charge at fixed radii until nothing flows."""
    return replay(instance, [Phase(0.0, instance.checked_radii(radii))])


def replay(instance: Instance, phases: Sequence[Phase]) -> Charging:
    """Charge through the phases. The last one runs until nothing flows."""
    energy, room = instance.energies.copy(), instance.capacities.copy()
    # Summed apart from what remains, where a small amount would vanish beside a large store.
    spent, received = np.zeros_like(energy), np.zeros_like(room)
    charger_finish, node_finish = np.zeros_like(energy), np.zeros_like(room)
    times, delivered = [0.0], [0.0]
    ends = [*(phase.start for phase in phases[1:]), math.inf]
    for phase, end in zip(phases, ends, strict=False):
        now = phase.start
        if not 0 <= now <= end:
            raise InputError("phases: the starts must be 0 or more, in rising order")
        if now > times[-1]:
            times.append(now)
            delivered.append(delivered[-1])
        rates = instance.rates(instance.checked_radii(phase.radii))
        for step, outflow, inflow in events(rates, energy, room, end - now):
            now = min(now + step, end)
            spent += step * outflow
            received += step * inflow
            charger_finish[outflow > 0] = node_finish[inflow > 0] = now
            times.append(now)
            delivered.append(float(received.sum()))
    return Charging(
        node_energy=np.where(room > 0, received, instance.capacities),
        charger_spent=np.where(energy > 0, spent, instance.energies),
        node_finish_times=node_finish,
        charger_finish_times=charger_finish,
        times=np.array(times),
        delivered=np.array(delivered),
    )
