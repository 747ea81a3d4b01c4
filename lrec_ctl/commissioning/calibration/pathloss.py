"""Laws of received power against distance, fitted in dB."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats

FREE_SPACE = 2.0
# An exponent is not that of free space when it is this far off, and two standard errors too.
NOTABLY_OFF = 0.2
BETAS_M = np.concatenate([[0.0], np.geomspace(0.001, 100, 501)])


@dataclass(frozen=True, slots=True)
class LogDistance:
    """power = at_1m_db - 10 exponent log10(distance)"""

    exponent: float
    exponent_error: float
    at_1m_db: float
    residual_db: float

    def at(self, distance_m: Floats) -> Floats:
        return self.at_1m_db - 10 * self.exponent * np.log10(distance_m)

    def as_json(self) -> dict[str, float]:
        return {
            "exponent": self.exponent,
            "exponent_error": self.exponent_error,
            "at_1m_db": self.at_1m_db,
            "residual_db": self.residual_db,
        }

    def warning(self) -> str | None:
        off = abs(self.exponent - FREE_SPACE)
        if off <= max(NOTABLY_OFF, 2 * self.exponent_error):
            return None
        found = f"the exponent is {self.exponent:.2f}, where free space has 2"
        if self.exponent <= 0:
            return f"power does not fall with distance: {found}; check the units and signs"
        if self.exponent > FREE_SPACE:
            return f"the room is not free space: {found}, so far nodes get less than modelled"
        return (
            f"the room is not free space: {found}, so far from a charger exposure may be above "
            "the open-ground model's; describe the room in [building], and check it with a probe"
        )

    @property
    def is_steep(self) -> bool:
        """Clearly more so than free space."""
        return self.exponent > FREE_SPACE and self.warning() is not None


def fit_log_distance(distance_m: Floats, power_db: Floats) -> LogDistance | None:
    """None with fewer than three different distances."""
    loss_db = -10 * np.log10(distance_m)
    places, place = np.unique(loss_db.round(3), return_inverse=True)
    if len(places) < 3:
        return None
    exponent, at_1m_db = np.polyfit(loss_db, power_db, 1)
    residuals = power_db - at_1m_db - exponent * loss_db
    # Readings at one distance share its fade, so together they count as one.
    means = np.bincount(place, residuals) / np.bincount(place)
    error = np.sqrt(means @ means / (len(places) - 2) / np.sum((places - places.mean()) ** 2))
    return LogDistance(float(exponent), float(error), float(at_1m_db), rms(residuals))


def spreading_db(distance_m: Floats, beta_m: float) -> Floats:
    return 20 * np.log10(beta_m + distance_m)


def fit_beta_m(distance_m: Floats, power_db: Floats) -> float:
    """The beta of power = strength / (beta + distance)^2, whatever the strength."""
    spreads = [np.std(power_db + spreading_db(distance_m, beta_m)) for beta_m in BETAS_M]
    return float(BETAS_M[np.argmin(spreads)])


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
