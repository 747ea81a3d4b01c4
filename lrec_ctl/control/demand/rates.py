"""Learns what each node really harvests and drains, with one Kalman filter for each.

The state is the node's energy, its harvest as a multiple of the model's, and its drain.
"""

import numpy as np

from lrec_ctl.arrays import Bools, Floats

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
# While a node is full, its drain beyond the stated one is forgotten over this long, but by no
# more than costs it this share of its capacity before its next report.
FULL_FORGET_S, FULL_RISK_SHARE = 1200.0, 0.1
FACTORS = (0.05, 10.0)


class Rates:
    def __init__(self, capacity_j: Floats, drain_w: Floats, may_forget: Bools) -> None:
        """`may_forget` marks nodes whose drain, while full, is put to the test by less power."""
        count, self._may_forget = len(capacity_j), may_forget
        self._capacity_j, self._stated_w = capacity_j, drain_w
        self._noise_j2 = (ENERGY_SD_SHARE * capacity_j) ** 2
        self._drain_prior = (DRAIN_SD_SHARE * drain_w + LEAK_SD_W) ** 2
        # Nodes are the last axis. The energy is that of the last report learnt from, if any.
        self._state = np.array([np.zeros(count), np.ones(count), drain_w])
        self._has_energy, self._differs = np.zeros((2, count), dtype=bool)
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
        more_w = self.drain_w - self._stated_w
        # New doubt is no reason to stop feeding a leak that has been seen.
        self._differs &= more_w > LEAK_SD_W
        self._differs |= more_w**2 > 4 * self._covariance[DRAIN, DRAIN]
        return np.where(self._differs, self.drain_w, self._stated_w)

    def doubt_w(self, model_w: Floats) -> Floats:
        """The standard deviation of harvest less drain."""
        (factor, both), (_, drain) = self._covariance[FACTOR:, FACTOR:]
        return np.asarray(np.sqrt(np.maximum(model_w * (model_w * factor - 2 * both) + drain, 0)))

    def advance(self, model_w: Floats, span_s: float) -> None:
        """The model's harvest has been `model_w` for `span_s`."""
        self._model_j += model_w * span_s
        self._span_s += span_s
        gained_j = (self.factor * model_w - self.drain_w) * span_s
        self._expected_j = np.clip(self._expected_j + gained_j, 0, self._capacity_j)
        factor, drain = self._covariance[FACTOR, FACTOR], self._covariance[DRAIN, DRAIN]
        drift = FACTOR_SD**2 / FORGET_S + (FADE_SHARE * self.factor) ** 2 / FADE_S
        factor += (factor < FACTOR_SD**2) * drift * span_s
        drain += (drain < self._drain_prior) * self._drain_prior * span_s / FORGET_S

    def change_power(self, unsure_j: Floats) -> None:
        """Its moment is known only to a cycle, which leaves `unsure_j` of the model's in doubt."""
        self._is_steady &= unsure_j == 0
        self._covariance[ENERGY, ENERGY] += (np.maximum(self.factor, 1.0) * unsure_j) ** 2

    def forget_energy(self, nodes: Bools) -> None:
        """They may have lain flat, so their next report says nothing of a rate."""
        self._has_energy &= ~nodes

    def learn_factor(self, heard: Bools, factor: Floats) -> None:
        factor = np.minimum(factor, FACTORS[1])
        error, noise = factor - self._state[FACTOR], (INPUT_SD_SHARE * factor + INPUT_SD) ** 2
        # After a move or a new fade, the change is the factor's alone and not the drain's.
        variance = self._covariance[FACTOR, FACTOR]
        variance += (heard & (error**2 > 9 * (variance + noise))) * error**2
        self._correct(heard, FACTOR, error, noise)

    def learn_energy(self, heard: Bools, energy_j: Floats) -> None:
        """Masks over all nodes are quicker than picking out those that were `heard`."""
        state, covariance = self._state, self._covariance
        model_j, span_s = self._model_j * heard, self._span_s * heard
        unbounded_j = state[ENERGY] + state[FACTOR] * model_j - state[DRAIN] * span_s
        covariance[ENERGY] += model_j * covariance[FACTOR] - span_s * covariance[DRAIN]
        covariance[:, ENERGY] += model_j * covariance[:, FACTOR] - span_s * covariance[:, DRAIN]

        # Under steady power, a node that is not full now has spilt nothing. Otherwise it may have,
        # and the report counts for less.
        is_full = energy_j >= (1 - ENERGY_SD_SHARE) * self._capacity_j
        is_exact = ~heard | (self._is_steady & ~is_full)
        state[ENERGY] = np.where(is_exact, unbounded_j, self._expected_j)
        noise_j2 = self._noise_j2 + (unbounded_j - state[ENERGY]) ** 2
        error_j, follows = energy_j - state[ENERGY], heard & self._has_energy
        fits = follows & (error_j**2 <= JUMP_SDS**2 * (covariance[ENERGY, ENERGY] + noise_j2))
        self._correct(fits, ENERGY, error_j, noise_j2)

        # A jump may be a new rate after all, so doubt the rates enough for the next report to tell.
        jumped = np.flatnonzero(follows & ~fits)
        covariance[FACTOR, FACTOR, jumped] += FACTOR_SD**2
        covariance[DRAIN, DRAIN, jumped] += (error_j[jumped] / span_s[jumped]) ** 2
        anew = np.flatnonzero(heard & (~fits | is_full))
        state[ENERGY, anew] = energy_j[anew]
        covariance[ENERGY, :, anew] = covariance[:, ENERGY, anew] = 0.0
        covariance[ENERGY, ENERGY, anew] = self._noise_j2[anew]
        self._forget_drain(follows & is_full & self._may_forget, span_s)
        self._expected_j = np.where(heard, state[ENERGY], self._expected_j)
        self._model_j -= model_j
        self._span_s -= span_s
        self._is_steady |= heard
        self._has_energy |= heard

    def _forget_drain(self, is_full: Bools, span_s: Floats) -> None:
        """A full node shows no drain, so one that has ended would keep a charger on for good."""
        more_w = np.maximum(self._state[DRAIN] - self._stated_w, 0.0) * is_full
        most_w = FULL_RISK_SHARE * self._capacity_j / np.maximum(span_s, 1.0)
        less_w = np.minimum(-more_w * np.expm1(-span_s / FULL_FORGET_S), most_w)
        self._state[DRAIN] -= less_w
        self._covariance[DRAIN, DRAIN] += less_w * more_w

    def _correct(self, nodes: Bools, seen: int, error: Floats, noise: Floats) -> None:
        shared = self._covariance[seen].copy()
        gain = shared * (nodes / (shared[seen] + noise))
        self._state += gain * error
        for row in range(3):
            self._covariance[row] -= gain[row] * shared
