"""Whether one probe reads more than the prediction and its known background account for."""

import math

from lrec_ctl.safety.probes.excess import MEAN_LENGTHS, STANDARD_ERRORS, LitReading


class Surplus:
    """The excess forgives 5% and outlasts its cause, and either can hide a new background.

    So this forgives only noise, and follows the readings down at once.
    """

    def __init__(self, noise_w_m2: float) -> None:
        self._noise_w_m2 = noise_w_m2
        # Of settled readings under one prediction.
        self._means_w_m2 = [0.0] * len(MEAN_LENGTHS)
        self._count, self._predicted_w_m2 = 0, 0.0
        # So many times the prediction are known to be no background.
        self._known = 1.0
        self.is_seen = False

    def add(self, reading: LitReading, background_w_m2: float, sigma: float) -> None:
        predicted_w_m2 = reading.predicted_w_m2
        if not reading.is_settled or predicted_w_m2 != self._predicted_w_m2:
            self._count, self._predicted_w_m2, self.is_seen = 0, predicted_w_m2, False
        if reading.is_settled:
            least_w_m2, most_w_m2 = self._bounds_w_m2(reading.w_m2, sigma)
            if least_w_m2 > most_w_m2:
                # The field has changed, so the longer means are out of date.
                self._count = 0
                least_w_m2, most_w_m2 = self._bounds_w_m2(reading.w_m2, sigma)
            self._known = min(self._known, max((most_w_m2 - background_w_m2) / predicted_w_m2, 1))
            known_w_m2 = self._known * predicted_w_m2 + background_w_m2
            self.is_seen = least_w_m2 > known_w_m2 + self._noise_w_m2

    def note_measurement(self) -> None:
        """The background has been measured, so what is left just after that is none."""
        self._count, self._known, self.is_seen = 0, math.inf, False

    def _bounds_w_m2(self, w_m2: float, sigma: float) -> tuple[float, float]:
        """Adds a reading. Returns what the field surely is at least, and at most."""
        self._count += 1
        least_w_m2, most_w_m2 = -math.inf, math.inf
        for index, length in enumerate(MEAN_LENGTHS):
            count = min(self._count, length)
            self._means_w_m2[index] += (w_m2 - self._means_w_m2[index]) / count
            doubt = math.exp(STANDARD_ERRORS * sigma / count**0.5)
            least_w_m2 = max(least_w_m2, self._means_w_m2[index] / doubt)
            most_w_m2 = min(most_w_m2, self._means_w_m2[index] * doubt)
        return least_w_m2, most_w_m2
