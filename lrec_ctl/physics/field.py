"""Power density and exposure at given points."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.antennas import Antennas
from lrec_ctl.physics.geometry import length, offsets_between, pieces, positions
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.physics.reflections import Reflections, reflections
from lrec_ctl.physics.scene import Antenna, Scene
from lrec_ctl.physics.volume import Volume
from lrec_ctl.physics.walls import WallLoss

# Indoors, paths add with their phases, so the field has peaks above its mean. These factors on
# the direct and the reflected power allow for them. They are statistics: see docs/rooms.md.
DIRECT = 1.25
STEADY = 2.0
# Independent chargers peak at different spots, so this part adds as a root sum of squares.
FADING = 7.0


@dataclass(frozen=True, slots=True)
class ExposureMap:
    """`exposure[row, column]` is the worst over height at (`x_m[column]`, `y_m[row]`).

    It is NaN where nobody can be. It is a sampling for the eye, and proves nothing.
    """

    x_m: Floats
    y_m: Floats
    exposure: Floats


class Field:
    """Points are [N, 3], powers are EIRP, and exposure is a share of the limit."""

    def __init__(self, scene: Scene, table: Reflections | None = None) -> None:
        """`table` is for a caller that already has this scene's reflections."""
        chargers = scene.chargers
        self.volume = Volume(scene)
        self.antennas = Antennas(
            [_with_side_lobes(c.antenna) if scene.building else c.antenna for c in chargers]
        )
        self.eirp_w = PowerLevels(chargers)
        # None on open ground.
        self.reflections: Reflections | None = None
        if scene.building:
            self.reflections = table or reflections(
                scene.area, scene.height_m, scene.building, tuple(chargers)
            )
        calibrated = np.array([c.exposure_factor for c in chargers])
        # The factor on a charger's direct path, which on open ground is the whole model.
        self.reflection_factor: Floats = calibrated * (
            DIRECT if scene.building else scene.reflection
        )
        sizes = Counter(c.coherent_group for c in chargers if c.coherent_group is not None)
        names = [name for name, size in sizes.items() if size > 1]
        # Each charger's coherent group, or -1.
        self.group: Ints = np.array(
            [names.index(c.coherent_group) if c.coherent_group in names else -1 for c in chargers],
            dtype=np.intp,
        )
        self.groups = [np.flatnonzero(self.group == group) for group in range(len(names))]
        probes = positions(scene.probes)
        # The members of a coherent group are not independent: all that they reflect is steady.
        self._steady = calibrated * (STEADY + FADING * (self.group >= 0))
        self._fading = calibrated * FADING * (self.group < 0)
        # [probes, chargers], for each watt: the mean field, and the top of its range.
        self.probe_gains = self.free_space_gains(probes)
        self.probe_tops = self.probe_gains * self.reflection_factor
        self._probe_paths = [self.probe_tops]
        if self.reflections:
            self._probe_paths.append(reflected := self.reflections.at(probes))
            self.probe_tops = self.probe_tops + self.reflected_alone(reflected)
            direct = self._spread(Antennas([c.antenna for c in chargers]), probes)
            self.probe_gains = (direct + reflected) * WallLoss(scene).passed(probes)
        self.probe_limits_w_m2: Floats = (
            self.volume.limits_w_m2(probes).min(axis=1)
            if chargers
            else np.full(len(probes), _lowest_limit_w_m2(scene))
        )

    def powers_w(self, levels: Ints) -> Floats:
        return self.eirp_w.at(levels)

    def free_space_gains(self, points: Floats) -> Floats:
        """[points, chargers]: W/m2 for each watt."""
        return self._spread(self.antennas, points)

    def _spread(self, antennas: Antennas, points: Floats) -> Floats:
        offsets = offsets_between(self.volume.centres, points)
        distance = length(offsets)
        gain = antennas.most_gain(offsets, distance, np.arange(len(self.reflection_factor)))
        return gain / (4 * np.pi * distance**2)

    def exposure_gains(self, points: Floats) -> Floats:
        """[points, chargers]: the exposure from each watt of each charger alone."""
        paths = self.paths(points)
        return paths[0] + self.reflected_alone(paths[1]) if self.reflections else paths[0]

    def alone_at(self, points: Floats, who: Ints) -> Floats:
        """The exposure at each of `points` from one watt of that one of `who`, by itself."""
        offsets = (points - self.volume.centres[who]).T
        distance = length(offsets)
        direct = self.antennas.most_gain(offsets, distance, who) / (4 * np.pi * distance**2)
        w_m2 = direct * self.reflection_factor[who]
        if self.reflections:
            reflected = self.reflections.gains[self.reflections.cells.holding(points), who]
            w_m2 += reflected * (self._steady[who] + self._fading[who])
        return np.asarray(w_m2 / self.volume.limit_w_m2_for(points, who))

    def fading_gains(self, points: Floats) -> Floats:
        """The part of `exposure_gains` that adds as a root sum of squares. Only indoors."""
        assert self.reflections
        return np.asarray(
            self.reflections.at(points) * self._fading / self.volume.limits_w_m2(points)
        )

    def probe_fading(self) -> Floats:
        """The same part of `probe_tops`."""
        return np.asarray(self._probe_paths[1] * self._fading)

    def reflected(self, gains: Floats, powers_w: Floats) -> Floats:
        """For each row of reflected gains, their sum with its allowance for fading."""
        fading = np.einsum("ij,ij,j->i", gains, gains, (self._fading * powers_w) ** 2)
        return np.asarray(self.combine(gains, self._steady * powers_w) + np.sqrt(fading))

    def reflected_alone(self, gains: Floats) -> Floats:
        """What `reflected` gives for one watt of each charger by itself."""
        return np.asarray(gains * (self._steady + self._fading))

    def combine(self, gains: Floats, powers_w: Floats) -> Floats:
        """Sum each row. The members of a coherent group add as amplitudes."""
        if not self.groups:
            return gains @ powers_w
        total = gains @ np.where(self.group < 0, powers_w, 0.0)
        for members in self.groups:
            total += np.sqrt(gains[:, members] * powers_w[members]).sum(axis=1) ** 2
        return total

    def exposure(self, points: Floats, powers_w: Floats) -> Floats:
        points = np.asarray(points, dtype=float).reshape(-1, 3)
        parts = pieces(len(points), len(powers_w))
        return np.concatenate([self.total(self.paths(points[part]), powers_w) for part in parts])

    def paths(self, points: Floats) -> list[Floats]:
        """All that `total` needs: gains by the direct path, and indoors those by reflections."""
        limits_w_m2 = self.volume.limits_w_m2(points)
        direct = self.free_space_gains(points) * self.reflection_factor / limits_w_m2
        return [direct, self.reflections.at(points) / limits_w_m2] if self.reflections else [direct]

    def total(self, paths: list[Floats], powers_w: Floats) -> Floats:
        total = self.combine(paths[0], powers_w)
        return total + self.reflected(paths[1], powers_w) if self.reflections else total

    def at_probes_w_m2(self, powers_w: Floats) -> Floats:
        """The top of each probe's predicted range. In a null, a probe may read nothing."""
        return self.total(self._probe_paths, powers_w)

    def exposure_map(self, powers_w: Floats, cells: int = 120, heights: int = 7) -> ExposureMap:
        """Sample the floor at the centres of `cells` squares along its longer side."""
        west, south, east, north = shapely.bounds(self.volume.floor.shape)
        step_m = max(east - west, north - south) / cells
        x_m, y_m = (_centres(*ends, step_m) for ends in ((west, east), (south, north)))
        x, y = (grid.ravel() for grid in np.meshgrid(x_m, y_m))
        worst = np.full(len(x), np.nan)
        for z in np.linspace(self.volume.height_m, 0, heights):
            points = np.column_stack([x, y, np.full(len(x), z)])
            held = self.volume.holds(points)
            worst[held] = np.fmax(worst[held], self.exposure(points[held], powers_w))
        return ExposureMap(x_m, y_m, worst.reshape(len(y_m), len(x_m)))


def _with_side_lobes(antenna: Antenna) -> Antenna:
    if antenna.side_lobe_db is None:
        return antenna
    return replace(antenna, front_to_back_db=min(antenna.front_to_back_db, antenna.side_lobe_db))


def _centres(low_m: float, high_m: float, step_m: float) -> Floats:
    count = max(round((high_m - low_m) / step_m), 2)
    return low_m + (np.arange(count, dtype=float) + 0.5) * (high_m - low_m) / count


def _lowest_limit_w_m2(scene: Scene) -> float:
    """With no charger there is no frequency, so take the strictest of any band anywhere."""
    return min(
        float(band.factor * mhz**band.exponent)
        for limit in (scene.limit, *(zone.limit for zone in scene.zones))
        for band in limit.bands
        for mhz in (band.low_mhz, band.high_mhz)
        if mhz > 0 or band.exponent == 0
    )
