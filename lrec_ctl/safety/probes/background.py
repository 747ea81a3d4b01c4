"""The field at one probe with the chargers off."""

from collections import deque

from lrec_ctl.safety.timing import (
    BACKGROUND_WINDOW_S,
    LONGEST_SETTLE_S,
    NEGLIGIBLE_SETTLE_S,
    SETTLE_S,
)

# Readings under this share of the probe's limit are next to nothing.
NEGLIGIBLE = 0.01
# Readings under the first part of the earliest still fall. A measurement under the second is news.
FALLING, FALLEN = 0.95, 0.75
# A probe that answers under this part as strongly as it did is covered.
COVERED = 0.5
MAX_READINGS = 2000


class Background:
    """A dead probe reads no background, so a lower one counts only after `confirm`.

    It takes two measurements, since a probe may be dead or covered for one and answer just after.
    """

    def __init__(self, limit_w_m2: float, kept_w_m2: float = 0.0) -> None:
        self._negligible_w_m2 = NEGLIGIBLE * limit_w_m2
        self._readings: deque[tuple[float, float]] = deque(maxlen=MAX_READINGS)
        self._dark_since_s: float | None = None
        self._has_settled = False
        # What has lasted, or was there as power came on. A short burst in the dark is not kept.
        self.kept_w_m2 = kept_w_m2
        # The highest and the lowest reading of the latest measurement.
        self.measured_w_m2: float | None = None
        self.least_w_m2 = 0.0
        # The last measurement that was followed by an answer.
        self.confirmed_w_m2 = kept_w_m2
        self._is_unconfirmed = False
        # Its last answer that was not covered, in times the expected rise.
        self._usual_shown = 0.0

    @property
    def w_m2(self) -> float:
        return max(self.kept_w_m2, self.measured_w_m2 or 0.0)

    @property
    def may_have_fallen(self) -> bool:
        """One measurement says so, and a second could show it."""
        return self.confirmed_w_m2 < FALLEN * self.kept_w_m2 - self._negligible_w_m2

    def interrupt(self) -> None:
        """Chargers are on."""
        if self._dark_since_s is not None:
            self.kept_w_m2 = self.w_m2
            self._readings.clear()
            self._dark_since_s, self._has_settled = None, False

    def confirm(self, shown: float) -> None:
        """The probe has since answered a rise of power, with `shown` times the expected rise."""
        if self.measured_w_m2 is None or not self._is_unconfirmed:
            return
        w_m2, self._is_unconfirmed = self.measured_w_m2, False
        if shown < COVERED * self._usual_shown:
            # What hid the chargers from it hid as much of the background.
            w_m2 = min(w_m2 * self._usual_shown / shown, self.w_m2)
        else:
            self._usual_shown = shown
        self.kept_w_m2, self.confirmed_w_m2 = max(w_m2, self.confirmed_w_m2), w_m2

    def discard(self) -> None:
        """The probe may have been dead as it measured."""
        self.interrupt()
        self.measured_w_m2 = None

    def add(self, w_m2: float, now_s: float) -> bool:
        """Whether there is now a fresh measurement. A slow probe still shows the chargers."""
        readings = self._readings
        if self._dark_since_s is None:
            self._dark_since_s = now_s
        readings.append((now_s, w_m2))
        keep_s = BACKGROUND_WINDOW_S if self._has_settled else SETTLE_S
        while len(readings) > 1 and now_s - readings[0 if self._has_settled else 1][0] >= keep_s:
            readings.popleft()
        values = [value for _, value in readings]
        lasted_s, negligible_w_m2 = now_s - readings[0][0], self._negligible_w_m2
        self._has_settled = (
            self._has_settled
            or (lasted_s >= SETTLE_S and w_m2 >= FALLING * values[0] - negligible_w_m2 / 2)
            or (lasted_s >= NEGLIGIBLE_SETTLE_S and max(values) < negligible_w_m2)
            or now_s - self._dark_since_s >= LONGEST_SETTLE_S
        )
        if self._has_settled:
            self.measured_w_m2, self.least_w_m2 = max(values), min(values)
            self.kept_w_m2 = max(self.kept_w_m2, self.least_w_m2)
            self.confirmed_w_m2 = max(self.confirmed_w_m2, self.least_w_m2)
            self._is_unconfirmed = True
        return self._has_settled
