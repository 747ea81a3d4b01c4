"""An experiment as a list of runs, each of which can be done anywhere by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lrec_ctl.experiments.planners import PlannerSpec
from lrec_ctl.site.model import Site
from lrec_sim.faults import Fault
from lrec_sim.spec import RoomSettings

# Named numbers, and the controller's state. A name that is absent is not known.
Sample = dict[str, float | str]


@dataclass(frozen=True, slots=True)
class TimedEvent:
    """`faults` has one for each device that is struck, and none for an operator's action."""

    name: str
    at_s: float
    duration_s: float | None
    faults: list[Fault]


@dataclass(frozen=True, slots=True)
class Run:
    planner: PlannerSpec
    # The swept parameters, as text.
    variant: Mapping[str, str]
    seed: int
    site: Site
    room: RoomSettings
    duration_s: float
    sample_s: float
    events: tuple[TimedEvent, ...]
    is_real: bool

    @property
    def label(self) -> str:
        swept = (f"{key} = {value}" for key, value in self.variant.items())
        return ", ".join([self.planner.name, *swept, f"seed {self.seed}"])

    @property
    def mode(self) -> str:
        if self.is_real:
            return "real devices"
        return "simulated" if self.planner.is_controlled else "simulated without controller"

    def timeline(self) -> list[tuple[float, TimedEvent | None]]:
        """Events and samples, which are None, in order of time. The last is a sample at the end."""
        count = max(round(self.duration_s / self.sample_s + 0.499), 1)
        samples = [*(index * self.sample_s for index in range(count)), self.duration_s]
        events = [(event.at_s, event) for event in self.events if event.at_s < self.duration_s]
        return sorted([*events, *((at_s, None) for at_s in samples)], key=lambda pair: pair[0])


@dataclass(frozen=True, slots=True)
class Result:
    """Samples hold totals so far, so the last one is the run's summary."""

    series: list[Sample] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Why the planner never gave a plan, safe or not. The figures then say nothing of it.
    failure: str | None = None


@dataclass(frozen=True, slots=True)
class Experiment:
    name: str
    path: Path
    text: str
    runs: tuple[Run, ...]
