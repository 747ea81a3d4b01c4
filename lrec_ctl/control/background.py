"""The field at one probe with the chargers off, as a share of the limit there."""

from collections import deque

# Readings have settled once they stop falling for this long: a slow probe still shows the
# chargers for a while. Next to nothing settles sooner, and a falling background in the end.
SETTLE_S = 0.9
NEGLIGIBLE, NEGLIGIBLE_SETTLE_S = 0.01, 0.4
FALLING = 0.95
LONGEST_SETTLE_S = 8.0
# It is the highest settled reading over this long, so no dropout or pause of a source lowers it.
WINDOW_S = 10.0
MAX_READINGS = 2000


class Background:
    def __init__(self) -> None:
        self.share = 0.0
        self._readings: deque[tuple[float, float]] = deque(maxlen=MAX_READINGS)
        self._dark_since_s: float | None = None
        self._has_settled = False

    def interrupt(self) -> None:
        """Chargers are on."""
        self._readings.clear()
        self._dark_since_s, self._has_settled = None, False

    def add(self, share: float, now_s: float) -> bool:
        """Whether `share` now holds a fresh measurement."""
        readings = self._readings
        if self._dark_since_s is None:
            self._dark_since_s = now_s
        if self._has_settled:
            while readings and readings[-1][1] <= share:
                readings.pop()  # It can never again be the highest.
        readings.append((now_s, share))
        keep_s = WINDOW_S if self._has_settled else SETTLE_S
        while len(readings) > 1 and now_s - readings[0 if self._has_settled else 1][0] >= keep_s:
            readings.popleft()
        highest = max(value for _, value in readings)
        first_s, first = readings[0]
        is_steady = now_s - first_s >= SETTLE_S and share >= FALLING * first - NEGLIGIBLE / 2
        self._has_settled = (
            self._has_settled
            or is_steady
            or (highest < NEGLIGIBLE and now_s - first_s >= NEGLIGIBLE_SETTLE_S)
            or now_s - self._dark_since_s >= LONGEST_SETTLE_S
        )
        if self._has_settled:
            self.share = highest
        return self._has_settled
