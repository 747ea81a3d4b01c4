"""Where the search meets the full model: fitting its estimate, and mending what fails."""

from dataclasses import replace

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.placement.goal import Choice
from lrec_ctl.planning.placement.layout import ExposureEstimate, Layout
from lrec_ctl.planning.placement.trials import Trials

# Planners keep a little under the budget, and must be able to run what is placed.
BUDGET_SHARE = 0.988
# The estimate misses a little of each peak, and is trusted less after each failure, until a pass.
TARGET_SHARE, AFTER_FAILURE = 0.965, 0.995
# Down to this share. Among hundreds of chargers a few always fail, which is no fault of the rest.
LEAST_TARGET_SHARE = 0.93
# Before there is a layout to fit it to. Indoors, fades of different chargers do not add in full.
FIRST_CROSSTALK = 0.4


class LayoutCertifier:
    """Keeps the points at which certificates have failed, so that the estimate watches them."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._budget = scene.budget * BUDGET_SHARE
        self.target = self._budget * TARGET_SHARE
        self._points = positions(scene.probes)

    def layout(self, current: Choice, trials: Trials) -> Layout:
        """Of a choice among the trials."""
        chosen = trials.indices(current.chargers)
        return Layout(trials, self._estimate(current, trials, chosen), chosen, current.levels)

    def _estimate(self, current: Choice, trials: Trials, chosen: Ints) -> ExposureEstimate:
        """Fitted to the model's exposure from the current chargers."""
        points = self._points
        if not current.levels.any():
            return ExposureEstimate(self.target, FIRST_CROSSTALK, points, np.ones(len(points)))
        field = Field(replace(self._scene, chargers=current.chargers))
        powers_w = field.powers_w(current.levels)
        rows = np.vstack([points, trials.hot[chosen]])
        exact = field.exposure(rows, powers_w)
        summed = trials.exposure_per_w(rows, chosen) @ powers_w
        own = np.append(np.zeros(len(points)), trials.peak[chosen] * powers_w)
        factors = np.clip((exact - own + 1e-9) / (summed - own + 1e-9), 0.2, 4)
        crosstalk = float(np.quantile(factors[len(points) :], 0.8))
        if self._scene.building and np.count_nonzero(powers_w) < 2:
            crosstalk = FIRST_CROSSTALK  # One charger has no other's field to be fitted to.
        return ExposureEstimate(self.target, crosstalk, points, factors[: len(points)])

    def certified(self, choice: Choice) -> Choice:
        """The choice itself if it passes. Else one with chargers turned down or left out."""
        certificates = CertificateCache(replace(self._scene, chargers=choice.chargers))
        if certificates.worst(choice.levels) <= self._budget:
            self.target = min(self.target / AFTER_FAILURE, self._budget * TARGET_SHARE)
            return choice
        self.target = max(self.target * AFTER_FAILURE, self._budget * LEAST_TARGET_SHARE)
        field, levels = certificates.field, choice.levels.copy()
        while certificates.worst(levels) > self._budget:
            hot = certificates.certifier.hot_points(field.powers_w(levels), self._budget, 0.01)
            self._points = np.vstack([self._points, hot, certificates.certificate(levels).at])
            self._lower(field, levels, self._points)
        kept = (levels > 0) | (np.arange(len(levels)) < len(self._scene.chargers))
        chargers = tuple(c for c, is_kept in zip(choice.chargers, kept, strict=True) if is_kept)
        input_w = Harvest(replace(self._scene, chargers=chargers)).input_w(levels[kept])
        return Choice(chargers, levels[kept], input_w)

    def _lower(self, field: Field, levels: Ints, points: Floats) -> None:
        """The charger most to blame goes down a level, at least once, until the points pass."""
        paths, everyone = field.paths(points), np.arange(len(levels))
        while True:
            powers_w = field.powers_w(levels)
            worst = np.tile(points[field.total(paths, powers_w).argmax()], (len(levels), 1))
            levels[(field.alone_at(worst, everyone) * powers_w).argmax()] -= 1
            if field.total(paths, field.powers_w(levels)).max() <= self._budget * AFTER_FAILURE:
                return
