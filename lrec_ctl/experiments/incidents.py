"""Counts what the controller refused and what tripped it."""

from lrec_ctl.control.signals import Event, Input, LatchChanged, Output, Planned
from lrec_ctl.safety.states import State

MAX_NOTES = 5


class IncidentLog:
    def __init__(self) -> None:
        self.refused_plans = self.trips = 0
        self.notes: list[str] = []
        self._first_refusal: str | None = None
        self._has_had_plan = False

    @property
    def failure(self) -> str | None:
        """Why the planner never gave a plan. An unsafe plan is a result, and no failure."""
        return None if self._has_had_plan else self._first_refusal

    def stepped(self, given: Input, now_s: float, outputs: list[Output]) -> None:
        self._has_had_plan |= type(given) is Planned and given.certificate is not None
        for output in outputs:
            if type(output) is Event and output.severity == "warning":
                if output.kind == "plan":
                    self.refused_plans += 1
                    if self.refused_plans == 1:
                        self._first_refusal = output.text
                        self.note(now_s, output.text)
                elif output.kind == "refused":
                    self.note(now_s, output.text)
            elif (
                type(output) is LatchChanged
                and output.latch
                and output.latch.state is State.TRIPPED
            ):
                self.trips += 1
                self.note(now_s, f"tripped: {output.latch.reason}")

    def note(self, at_s: float, text: str) -> None:
        if len(self.notes) < MAX_NOTES:
            self.notes.append(f"at {at_s:.1f} s: {text}")
