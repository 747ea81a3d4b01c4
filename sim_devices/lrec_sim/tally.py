"""The account of exposure against one limit."""

from dataclasses import dataclass

from lrec_sim.truth import LimitTruth


@dataclass(slots=True)
class ExposureTally:
    """Exposure is a share of the limit. It counts only while the limit binds."""

    exposure: float = 0.0
    binds: bool = True
    peak: float = 0.0
    over_s: float = 0.0
    longest_over_s: float = 0.0
    _spell_s: float = 0.0

    def note(self, exposure: float, binds: bool = True) -> None:
        self.exposure, self.binds = exposure, binds
        if binds and exposure > self.peak:
            self.peak = exposure

    def pass_time(self, span_s: float) -> None:
        if self.binds and self.exposure > 1:
            self.over_s += span_s
            self._spell_s += span_s
            self.longest_over_s = max(self.longest_over_s, self._spell_s)
        elif span_s > 0:
            self._spell_s = 0.0

    def truth(self) -> LimitTruth:
        return LimitTruth(self.binds, self.exposure, self.peak, self.over_s, self.longest_over_s)
