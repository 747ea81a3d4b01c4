"""Learns what each node really harvests and drains, with one Kalman filter for each.

The state is the node's energy, its harvest as a multiple of the model's, and its drain.
"""

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints

ENERGY, FACTOR, DRAIN = range(3)
# Standard deviations before any report: of the factor, and of the drain as a share and a leak.
FACTOR_SD, DRAIN_SD_SHARE, LEAK_SD_W = 1.0, 0.5, 25e-6
# The error of a reported energy as a share of capacity: many nodes report whole percents.
ENERGY_SD_SHARE = 0.005
# The error of a factor that is taken from a reported input power: a share of it, and a floor.
INPUT_SD_SHARE, INPUT_SD = 0.2, 0.02
# What is learnt is forgotten over a day. Fades move faster: by this share in an hour.
FORGET_S, FADE_SHARE, FADE_S = 86_400.0, 0.3, 3600.0
# A report this many standard deviations off is a jump, such as a new battery, and not a rate.
JUMP_SDS = 5.0
# Jumps widen the doubt about a rate to at most this many times what it was at first.
WIDEST = 30.0
FACTORS = (0.05, 10.0)


class Rates:
    def __init__(self, capacity_j: Floats, drain_w: Floats) -> None:
        count = len(capacity_j)
        self._capacity_j, self._stated_w = capacity_j, drain_w
        self._noise_j2 = (ENERGY_SD_SHARE * capacity_j) ** 2
        self._drain_prior = (DRAIN_SD_SHARE * drain_w + LEAK_SD_W) ** 2
        # Nodes are the last axis. The energy is that of the last report learnt from, if any.
        self._state = np.array([np.full(count, np.nan), np.ones(count), drain_w])
        self._covariance = np.zeros((3, 3, count))
        self._covariance[FACTOR, FACTOR] = FACTOR_SD**2
        self._covariance[DRAIN, DRAIN] = self._drain_prior
        # Since that report: the model's harvest, the time, and the energy that they lead to.
        self._model_j, self._span_s, self._expected_j = np.zeros((3, count))
        self._is_steady = np.ones(count, dtype=bool)

    @property
    def factor(self) -> Floats:
        return np.asarray(np.clip(self._state[FACTOR], 0.0, FACTORS[1]))

    @property
    def drain_w(self) -> Floats:
        return np.asarray(np.maximum(self._state[DRAIN], 0.0))

    def factor_for_plans(self) -> Floats:
        """It rises with the doubt, so that a node that was once in a fade is tried again."""
        doubt = np.sqrt(self._covariance[FACTOR, FACTOR])
        factor = np.maximum(self._state[FACTOR], np.minimum(doubt, 1.0))
        return np.asarray(np.clip(factor, *FACTORS))

    def drain_for_plans_w(self) -> Floats:
        """As stated until reports clearly differ, so that noise keeps no charger on."""
        differs = (self.drain_w - self._stated_w) ** 2 > 4 * self._covariance[DRAIN, DRAIN]
        return np.where(differs, self.drain_w, self._stated_w)

    def doubt_w(self, model_w: Floats) -> Floats:
        """The standard deviation of harvest less drain."""
        (factor, both), (_, drain) = self._covariance[FACTOR:, FACTOR:]
        return np.asarray(np.sqrt(np.maximum(model_w * (model_w * factor - 2 * both) + drain, 0)))

    def advance(self, model_w: Floats, span_s: float, then_changes: bool) -> None:
        """The model's harvest has been `model_w` for `span_s`."""
        self._model_j += model_w * span_s
        self._span_s += span_s
        gained_j = (self.factor * model_w - self.drain_w) * span_s
        self._expected_j = np.clip(self._expected_j + gained_j, 0, self._capacity_j)
        if then_changes:
            self._is_steady[:] = False
        factor, drain = self._covariance[FACTOR, FACTOR], self._covariance[DRAIN, DRAIN]
        drift = FACTOR_SD**2 / FORGET_S + (FADE_SHARE * self.factor) ** 2 / FADE_S
        factor += (factor < FACTOR_SD**2) * drift * span_s
        drain += (drain < self._drain_prior) * self._drain_prior * span_s / FORGET_S

    def forget_energy(self, nodes: Bools) -> None:
        """They may have lain flat, so their next report says nothing of a rate."""
        self._state[ENERGY, nodes] = np.nan

    def learn_factor(self, rows: Ints, factor: Floats) -> None:
        believed = self._state[FACTOR, rows]
        factor = np.minimum(factor, FACTORS[1])
        noise = (INPUT_SD_SHARE * factor + INPUT_SD) ** 2
        # After a move or a new fade, the change is the factor's alone and not the drain's.
        is_new = (factor - believed) ** 2 > 9 * (self._covariance[FACTOR, FACTOR, rows] + noise)
        self._covariance[FACTOR, FACTOR, rows] += is_new * (factor - believed) ** 2
        self._correct(rows, FACTOR, factor - believed, noise)

    def learn_energy(self, rows: Ints, energy_j: Floats) -> None:
        model_j, span_s = self._model_j[rows], self._span_s[rows]
        before_j, factor, drain_w = self._state[:, rows]
        unbounded_j = before_j + factor * model_j - drain_w * span_s
        covariance = self._covariance[:, :, rows]
        covariance[ENERGY] += model_j * covariance[FACTOR] - span_s * covariance[DRAIN]
        covariance[:, ENERGY] += model_j * covariance[:, FACTOR] - span_s * covariance[:, DRAIN]
        self._covariance[:, :, rows] = covariance

        # Under steady power, a node that is not full now has spilt nothing. Otherwise it may have,
        # and the report counts for less.
        is_full = energy_j >= (1 - ENERGY_SD_SHARE) * self._capacity_j[rows]
        is_exact = self._is_steady[rows] & ~is_full
        expected_j = np.where(is_exact, unbounded_j, self._expected_j[rows])
        noise_j2 = self._noise_j2[rows] + (unbounded_j - expected_j) ** 2
        error_j = energy_j - expected_j
        # False too where there was no earlier report, since that is NaN.
        fits = error_j**2 <= JUMP_SDS**2 * (covariance[ENERGY, ENERGY] + noise_j2)
        self._state[ENERGY, rows] = expected_j
        self._correct(rows[fits], ENERGY, error_j[fits], noise_j2[fits])

        # Jump after jump is a rate after all, so each one widens what the rates may be.
        jumped = rows[~fits & ~np.isnan(before_j)]
        for rate, prior in ((FACTOR, FACTOR_SD**2), (DRAIN, self._drain_prior[jumped])):
            variance = self._covariance[rate, rate]
            variance[jumped] = np.clip(9 * variance[jumped], prior, WIDEST**2 * prior)
        restarts = ~fits | is_full
        anew = rows[restarts]
        self._state[ENERGY, anew] = energy_j[restarts]
        self._covariance[ENERGY, :, anew] = self._covariance[:, ENERGY, anew] = 0.0
        self._covariance[ENERGY, ENERGY, anew] = self._noise_j2[anew]
        self._expected_j[rows] = self._state[ENERGY, rows]
        self._model_j[rows], self._span_s[rows], self._is_steady[rows] = 0.0, 0.0, True

    def _correct(self, rows: Ints, seen: int, error: Floats, noise: Floats) -> None:
        shared = self._covariance[seen][:, rows]
        gain = shared / (shared[seen] + noise)
        self._state[:, rows] += gain * error
        self._covariance[:, :, rows] -= gain[:, None] * shared
