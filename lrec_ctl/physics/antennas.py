"""The gain of many antennas at once, as a share of each one's peak."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.geometry import length, pieces
from lrec_ctl.physics.pattern import cautious, likely_loss_db
from lrec_ctl.physics.scene import Antenna, Pattern

NEPERS_PER_DB = float(np.log(10) / 10)
# A pattern's gain steps at whole degrees, which is just where a wall or the floor lies for an
# antenna on it. Counting each cell a little wider lets a real point show the value that bounds see.
CELL_OVERLAP = float(np.radians(0.1))
# A sample a quarter of a beam's width off its aim is only 0.75 dB under its peak.
RESOLVED_WIDTHS = 0.25


def _frame(antenna: Antenna) -> Floats:
    """Rows: forward, right, up."""
    x, y, z = np.array(antenna.aim) / np.linalg.norm(antenna.aim)
    level = np.hypot(x, y)
    a, b = (y / level, -x / level) if level > 1e-9 else (1.0, 0.0)
    return np.array([[x, y, z], [a, b, 0.0], [b * z, -a * z, a * y - b * x]])


def _db_per_rad2(width_deg: float | None) -> float:
    return 0.0 if width_deg is None else float(12 / np.radians(width_deg) ** 2)


def narrowest_width_deg(antenna: Antenna) -> float:
    """Between the half-power points; 360 without a beam."""
    if antenna.pattern is None:
        across_deg = antenna.beam_width_deg or 360.0
        return min(across_deg, antenna.vertical_beam_width_deg or across_deg)
    cuts = np.array([antenna.pattern.horizontal_db, antenna.pattern.vertical_db])
    return float((cuts <= cuts.min(axis=1, keepdims=True) + 3).sum(axis=1).min())


class Antennas:
    """Offsets run from an antenna to a point, as [3, ..., N]; `who` [N] names the antennas."""

    def __init__(self, antennas: Sequence[Antenna]) -> None:
        self._frames = np.array([_frame(a) for a in antennas]).reshape(-1, 3, 3).transpose(1, 2, 0)
        self._aims = np.ascontiguousarray(self._frames[0])
        self._across = np.array([_db_per_rad2(a.beam_width_deg) for a in antennas])
        self._upward = np.array([_db_per_rad2(a.vertical_beam_width_deg) for a in antennas])
        self._back_db = np.array([a.front_to_back_db for a in antennas], dtype=float)
        # Antennas that are not round, by pattern; None is a beam with two widths.
        self._shaped: dict[Pattern | None, list[int]] = {}
        for index, a in enumerate(antennas):
            if a.pattern or (a.beam_width_deg and a.vertical_beam_width_deg):
                self._shaped.setdefault(a.pattern, []).append(index)
        self._shape_of = np.full(len(antennas), -1)
        for shape, members in enumerate(self._shaped.values()):
            self._shape_of[members] = shape
        self._tables = [cautious(pattern) if pattern else None for pattern in self._shaped]
        self.directed = bool(self._across.any() or self._shaped)
        self._antennas = antennas
        # The most that the gain's logarithm changes in a radian. A pattern has steps.
        measured = [a.pattern is not None for a in antennas]
        slope = 2 * NEPERS_PER_DB * np.sqrt(np.maximum(self._across, self._upward) * self._back_db)
        self._steepness = np.where(measured, 1e9, slope)
        self._least_gain = np.where(measured, 0.0, np.exp(-NEPERS_PER_DB * self._back_db))

    def most_gain(
        self, offsets: Floats, distance: Floats, who: Ints, radius: Floats | None = None
    ) -> Floats | float:
        """The gain that exposure counts on; with `radius`, its most in a ball round each point."""
        if not self.directed:
            return 1.0
        if radius is None:
            reach = np.where(distance > 1e-6, 0.0, np.pi)
        else:
            reach = np.where(radius < distance, np.arcsin(np.minimum(radius / distance, 1)), np.pi)
        loss_db = self._round_loss_db(offsets, distance, who, reach)
        for shape, table in enumerate(self._tables):
            mine = self._shape_of[who] == shape
            azimuth, elevation = self._angles(offsets[..., mine], who[mine])
            cone = reach[..., mine] + (0.0 if table is None else CELL_OVERLAP)
            # A cone that holds a pole holds every azimuth.
            sine = np.clip(np.sin(cone) / np.maximum(np.cos(elevation), 1e-12), 0, 1)
            sideways = np.where(np.abs(elevation) + cone < np.pi / 2, np.arcsin(sine), np.pi)
            angles = azimuth, elevation, sideways, cone
            if table is None:
                loss_db[..., mine] = self._oval_loss_db(who[mine], *angles)
            else:
                loss_db[..., mine] = table.least_loss_db(*map(np.degrees, angles))
        return np.exp(-NEPERS_PER_DB * loss_db)

    def likely_gain(self, offsets: Floats, distance: Floats, who: Ints) -> Floats | float:
        """The gain that harvesting counts on. It differs only for a measured pattern."""
        gain = self.most_gain(offsets, distance, who)
        for shape, pattern in enumerate(self._shaped):
            if pattern is not None and isinstance(gain, np.ndarray):
                mine = self._shape_of[who] == shape
                angles = map(np.degrees, self._angles(offsets[..., mine], who[mine]))
                gain[..., mine] = np.exp(-NEPERS_PER_DB * likely_loss_db(pattern, *angles))
        return gain

    def sampled_gain(self, offsets: Floats, who: Ints, reach_m: float) -> Floats | float:
        """At samples that stand for all within `reach_m`: no narrow beam passes between them."""
        distance = length(offsets)
        radius = np.maximum(reach_m - distance * self._resolved[who], 0)
        return self.most_gain(offsets, distance, who, radius if radius.any() else None)

    @cached_property
    def _resolved(self) -> Floats:
        return RESOLVED_WIDTHS * np.radians([narrowest_width_deg(a) for a in self._antennas])

    def mean_gain(self) -> Floats:
        """Over the sphere: the power that each antenna radiates, as a share of its EIRP."""
        # Rings round the aim, closest together where a narrow beam needs them.
        edges = np.pi * np.linspace(0, 1, 41) ** 2
        off_aim, weights = (edges[1:] + edges[:-1])[:, None] / 2, -np.diff(np.cos(edges)) / 2
        turn = (np.arange(72) + 0.5) * np.pi / 36 if self._shaped else np.zeros(1)
        sideways = np.sin(off_aim) * np.cos(turn), np.sin(off_aim) * np.sin(turn)
        ways = np.reshape(np.broadcast_arrays(np.cos(off_aim), *sideways), (3, -1))
        means = np.ones(len(self._antennas))
        for piece in pieces(len(means), ways.shape[1]) if self.directed else ():
            who = np.arange(len(means))[piece]
            offsets = np.einsum("fw,fan->awn", ways, self._frames[:, :, who])
            gains = np.asarray(self.most_gain(offsets, length(offsets), who))
            means[piece] = weights @ gains.reshape(len(weights), len(turn), -1).mean(axis=1)
        return means

    def most_fall(self, gain: Floats, who: Ints, angle: Floats) -> Floats:
        """About the largest share of `gain` that is lost within an angle, in radians."""
        above_least = 1 - self._least_gain[who] / np.maximum(gain, 1e-300)
        return np.asarray(np.minimum(self._steepness[who] * angle, np.maximum(above_least, 0)))

    def _round_loss_db(self, offsets: Floats, distance: Floats, who: Ints, reach: Floats) -> Floats:
        aim = self._aims.take(who, axis=1)
        ahead = offsets[0] * aim[0] + offsets[1] * aim[1] + offsets[2] * aim[2]
        off_aim = np.arccos(np.minimum(np.maximum(ahead / distance, -1), 1))
        loss_db = self._across[who] * np.maximum(off_aim - reach, 0) ** 2
        return np.asarray(np.minimum(loss_db, self._back_db[who]))

    def _oval_loss_db(
        self, who: Ints, azimuth: Floats, elevation: Floats, sideways: Floats, upward: Floats
    ) -> Floats:
        loss_db = self._across[who] * np.maximum(np.abs(azimuth) - sideways, 0) ** 2
        loss_db += self._upward[who] * np.maximum(np.abs(elevation) - upward, 0) ** 2
        return np.asarray(np.minimum(loss_db, self._back_db[who]))

    def _angles(self, offsets: Floats, who: Ints) -> tuple[Floats, Floats]:
        forward, right, up = (
            offsets[0] * axis[0] + offsets[1] * axis[1] + offsets[2] * axis[2]
            for axis in self._frames[:, :, who]
        )
        return np.arctan2(right, forward), np.arctan2(up, np.hypot(forward, right))
