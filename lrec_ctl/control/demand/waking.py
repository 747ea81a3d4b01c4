"""Silent nodes may be flat: it gives them power until they speak, or have had ample."""

import math

import numpy as np

from lrec_ctl.arrays import Bools, Floats
from lrec_ctl.control.demand.estimates import Estimates
from lrec_ctl.control.demand.pace import Pace
from lrec_ctl.site.model import Site

# In a wake-up, silent nodes outweigh the rest, and one of them in turn outweighs all.
WAKE_WEIGHT, FIRST_WEIGHT = 10.0, 1000.0
# Ample charge, by the estimate: this many times `boot_j`, since a node that has never spoken may
# leak most of what it gets; without `boot_j`, this many times its capacity.
AMPLE_BOOTS, AMPLE_CAPACITIES = 4.0, 2.0
# Without `boot_j`, each wake-up lasts this many times the last, and the longest counts as ample.
GROWTH, LONGEST_S = 4.0, 3600.0
LONGEST_WITH_BOOT_S = 4 * 3600.0
LONGEST_PAUSE_S = 86_400.0
# Time for a plan and its ramp, before a wake-up is judged to bring nothing.
START_S = 20.0


class Waking:
    def __init__(self, site: Site, estimates: Estimates, pace: Pace, now_s: float) -> None:
        self._settings, self._estimates, self._pace = site.control, estimates, pace
        self._boot_j = np.array([node.boot_j for node in site.scene.nodes], dtype=float)
        self._ample_j = np.where(
            self._boot_j > 0, AMPLE_BOOTS * self._boot_j, AMPLE_CAPACITIES * estimates.capacity_j
        )
        count = len(self._boot_j)
        self._round_s = now_s + site.control.wake_every_s - site.control.wake_s
        # Silent, and not just slow.
        self.may_be_flat: Bools = np.zeros(count, dtype=bool)
        # Still silent after ample charge. It attracts power only when it is retried.
        self.is_unresponsive: Bools = np.zeros(count, dtype=bool)
        self.is_waking: Bools = np.zeros(count, dtype=bool)
        self._is_at_risk: Bools = np.zeros(count, dtype=bool)
        # What it would hold by now, had it been flat.
        self._charge_j = np.zeros(count)
        self._began_s, self._tries, self._failures, self._pauses = np.zeros((4, count))
        self._retry_s, self._was_first_s = np.full((2, count), -np.inf)
        # Finite once it has had ample charge: when it must have spoken.
        self._answer_by_s = np.full(count, np.inf)
        self._first: int | None = None
        self._was_silent: Bools = np.zeros(count, dtype=bool)
        self.is_idle = True

    def review(self, is_silent: Bools, reachable: Bools, elapsed_s: float, now_s: float) -> None:
        is_round = now_s >= self._round_s
        if is_round:
            every_s = self._settings.wake_every_s
            self._round_s += every_s * (1 + math.floor((now_s - self._round_s) / every_s))
        was_idle, self.is_idle = self.is_idle, not is_silent.any()
        if was_idle and self.is_idle:
            return
        self._reset(self._was_silent & ~is_silent)
        self._was_silent = is_silent
        estimates = self._estimates
        is_low = estimates.low_j <= self._boot_j
        fell = is_silent & ~self.may_be_flat & (is_low | self._pace.is_overdue(now_s))
        self.may_be_flat |= fell
        estimates.rates.forget_energy(fell)
        net_w = estimates.net_w()
        self._charge_j = np.maximum(self._charge_j + net_w * elapsed_s, 0.0) * self.may_be_flat
        self._end_wake_ups(net_w, now_s)
        self._give_up(now_s)
        if is_round and self._settings.wake_s > 0:
            is_unheard = is_silent & (self._pace.heard_s == -np.inf)
            self._begin_wake_ups((self.may_be_flat | is_unheard) & reachable, now_s)
        # Waking one node must not cost another its life.
        runs_flat = ~is_silent & estimates.may_run_flat(self._settings.horizon_s)
        self._is_at_risk = (self._is_at_risk | runs_flat) & self.is_waking.any()

    def weigh(self, weight: Floats) -> None:
        weight[self.is_unresponsive & (self._answer_by_s == np.inf)] = 0.0
        weight[self.is_waking] = WAKE_WEIGHT
        weight[self._is_at_risk] = FIRST_WEIGHT
        if self._first is not None:
            weight[self._first] = FIRST_WEIGHT

    def _reset(self, spoke: Bools) -> None:
        if spoke.any():
            self.may_be_flat[spoke] = self.is_unresponsive[spoke] = self.is_waking[spoke] = False
            self._tries[spoke] = self._failures[spoke] = self._pauses[spoke] = 0
            self._retry_s[spoke], self._answer_by_s[spoke] = -np.inf, np.inf

    def _begin_wake_ups(self, nodes: Bools, now_s: float) -> None:
        begins = nodes & ~self.is_waking & (self._retry_s <= now_s) & (self._answer_by_s == np.inf)
        self.is_waking |= begins
        self._began_s[begins] = now_s
        self._charge_j[begins & self.is_unresponsive] = 0.0
        if self._first is None and begins.any():
            self._first = int(np.argmin(np.where(begins, self._was_first_s, np.inf)))
            self._was_first_s[self._first] = now_s

    def _end_wake_ups(self, net_w: Floats, now_s: float) -> None:
        # A retry gives more, in case the node leaks or lies in a fade.
        has_boot = self._boot_j > 0
        is_ample = self._charge_j >= self._ample_j * (1 + self._failures)
        is_ample &= self.is_waking | ~self.is_unresponsive
        if self.is_waking.any():
            wake_s, lasted_s = self._settings.wake_s, now_s - self._began_s
            length_s = np.minimum(wake_s * GROWTH**self._tries, LONGEST_S)
            length_s[has_boot & self.may_be_flat] = LONGEST_WITH_BOOT_S
            is_futile = (net_w <= 0) & (lasted_s >= START_S)
            ends = self.is_waking & (lasted_s >= wake_s)
            ends &= is_ample | is_futile | (lasted_s >= length_s)
            is_ample |= ends & ~is_futile & ~has_boot & (lasted_s >= LONGEST_S)
            self._tries[ends & self.may_be_flat & ~is_futile & (length_s < LONGEST_S)] += 1
            self.is_waking &= ~ends
            if self._first is not None and ends[self._first] and is_futile[self._first]:
                self._pause(np.arange(len(ends)) == self._first, now_s)
        if self._first is not None and not self.is_waking[self._first]:
            self._first = None
        listens = is_ample & ~self.is_waking & (self._answer_by_s == np.inf)
        if listens.any():
            self._answer_by_s[listens] = now_s + self._pace.patience_s()[listens]

    def _give_up(self, now_s: float) -> None:
        if (failed := self._answer_by_s <= now_s).any():
            self.is_unresponsive |= failed
            self._answer_by_s[failed] = np.inf
            self._failures[failed] += 1
            self._pause(failed, now_s)

    def _pause(self, nodes: Bools, now_s: float) -> None:
        """It doubles each time, from `wake_every_s` or from the length of a long wake-up."""
        spent_s = np.minimum(now_s - self._began_s[nodes], LONGEST_S) * (self._tries[nodes] > 0)
        pause_s = np.maximum(self._settings.wake_every_s, spent_s) * 2 ** self._pauses[nodes]
        self._retry_s[nodes] = now_s + np.minimum(pause_s, LONGEST_PAUSE_S)
        self._pauses[nodes] += pause_s < LONGEST_PAUSE_S
