"""A probe's range is a fact of its model, and one protocol serves a whole family of models."""

import re
from collections.abc import Iterable, Iterator, Sequence

from pydantic import Field

from lrec_drivers.driver import DriverOptions
from lrec_drivers.messages import Identity, Notice, ProbeReport, Report


class ModelOptions(DriverOptions):
    # The models that the profile's range holds for, as the probes name themselves. Empty: any.
    models: list[str] = Field(default_factory=list)
    # Above this it reads low or nothing.
    top_mhz: float | None = Field(None, gt=0, le=1e6)

    def out_of_range(self, frequencies_hz: Sequence[float]) -> str | None:
        high_mhz = max(frequencies_hz, default=0.0) / 1e6
        if self.top_mhz is None or high_mhz <= self.top_mhz:
            return None
        return (
            f"it measures to {self.top_mhz:g} MHz, and would miss a charger on {high_mhz:g}; "
            "use another probe, or set options.top_mhz from its data sheet"
        )

    def refusal(self, model: str) -> str | None:
        if not self.models or _plain(model) in map(_plain, self.models):
            return None
        return (
            f"it is model {model}, whose range and frequencies may not be those of this profile's "
            f"{', '.join(self.models)}; copy the profile, and give its own range and options.models"
        )

    def of_known_models(
        self, reports: Iterable[Report], model: re.Pattern[str]
    ) -> Iterator[Report]:
        """A capture's reports, less the readings that follow another model's identity."""
        refusal = None
        for report in reports:
            if isinstance(report, Identity) and (found := model.search(report.text)):
                refusal = self.refusal(found[0])
            is_void = refusal and isinstance(report, ProbeReport)
            yield Notice(report.device_id, f"skipped readings: {refusal}") if is_void else report


def _plain(model: str) -> str:
    return model.upper().replace("-", "").removeprefix("HI")
