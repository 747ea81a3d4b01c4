"""The reflected field of each charger, in each cell of a building."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.antennas import Antennas
from lrec_ctl.physics.cells import Cells, most_at_corners
from lrec_ctl.physics.echoes import Echoes
from lrec_ctl.physics.enclosures import enclosures, wall_axes
from lrec_ctl.physics.geometry import pieces, positions
from lrec_ctl.physics.mirrors import FirstReflections
from lrec_ctl.physics.scatter import Scatter
from lrec_ctl.physics.scene import Building, Charger, Outline
from lrec_ctl.physics.walls import spaces_at

# A first reflection keeps its polarisation, so it adds in full to the direct wave: its weight.
FIRST = 1.3
# Furniture may stand clear of every mirror, so all its scatter adds. Where it is sparse, this
# share of the scatter counts, in place of this share of what the bare room reflects.
SPARSE_SCATTER = 0.27
SPARSE_SHADOW = 0.5


@dataclass(frozen=True, slots=True)
class Reflections:
    cells: Cells
    # [cells, chargers]: W/m2 for each watt of EIRP, as the most at any corner of the cell.
    gains: Floats

    def at(self, points: Floats) -> Floats:
        """[points, chargers]"""
        return self.gains[self.cells.holding(points)]


@lru_cache(maxsize=2)
def reflections(
    area: Outline, height_m: float, building: Building, chargers: tuple[Charger, ...]
) -> Reflections:
    """Each part is weighted by how deeply it fades. All who ask of one site share the table."""
    cells = Cells(area, height_m)
    gains = np.zeros((int(np.prod(cells.shape)), len(chargers)))
    if not chargers:
        return Reflections(cells, gains)
    antennas = Antennas([c.antenna for c in chargers])
    first = FirstReflections(area, building, chargers, antennas)
    floor = np.reshape(np.meshgrid(*cells.edges[:2], indexing="ij"), (2, -1)).T
    shape = (len(cells.edges[0]), len(cells.edges[1]), 1, -1)
    echoes = _echoes(area, building, chargers, antennas, floor, height_m).reshape(shape)
    scatter = (_scatter(area, building, chargers, floor) * antennas.mean_gain()).reshape(shape)
    for piece in pieces(len(chargers), len(floor) * len(cells.edges[2])):
        places = positions(chargers[piece])
        grid = *cells.edges[:2], cells.heights(places[:, 2])
        bare = FIRST * first.at(grid, piece, cells.reach_m) + echoes[..., piece]
        gains[:, piece] = cells.most_of(_furnished(building, bare, scatter[..., piece]))
        if cells.parts > 1:
            rest = _furnished(building, echoes[..., piece], scatter[..., piece])
            _sharpen(gains[:, piece], cells, first, piece, places, most_at_corners(rest[:, :, 0]))
    gains.flags.writeable = False
    return Reflections(cells, gains)


def _furnished(building: Building, bare: Floats, scatter: Floats) -> Floats:
    if building.furniture == "sparse":
        scatter = np.maximum(SPARSE_SCATTER * scatter - SPARSE_SHADOW * bare, 0)
    return bare + scatter


def _sharpen(
    gains: Floats, cells: Cells, first: FirstReflections, piece: slice, places: Floats, rest: Floats
) -> None:
    """Lower `gains` near each charger, where a wide cell overstates its first reflections.

    `rest` is [x cells, y cells, chargers]: all but those. Cells this wide have one layer.
    """
    (columns, x), (rows, y) = (cells.near(axis, places[:, axis]) for axis in (0, 1))
    fine = first.at((x, y, cells.heights(places[:, 2])), piece, cells.reach_m / cells.parts)
    blocks = len(columns), cells.parts, len(rows), cells.parts, -1
    most = most_at_corners(fine.max(axis=2)).reshape(blocks).max(axis=(1, 3))
    near = columns[:, None] * cells.shape[1] + rows, np.arange(len(places))
    gains[near] = np.minimum(gains[near], FIRST * most + rest.reshape(gains.shape)[near])


def _scatter(
    area: Outline, building: Building, chargers: tuple[Charger, ...], points: Floats
) -> Floats:
    """[points, chargers]: the most of what the whole building and the charger's own room give."""
    most = np.zeros((len(points), len(chargers)))
    spaces, held = spaces_at(building, positions(chargers))
    for index in {0, *held.tolist()}:
        members = np.flatnonzero(held == index) if index else np.arange(len(chargers))
        space = spaces[index]
        scatter = Scatter(getattr(space, "area", area), space, [chargers[i] for i in members])
        for piece in pieces(len(members), len(points)):
            who = members[piece]
            most[:, who] = np.maximum(most[:, who], scatter.at(points, piece))
    return most


def _echoes(
    area: Outline,
    building: Building,
    chargers: tuple[Charger, ...],
    antennas: Antennas,
    points: Floats,
    height_m: float,
) -> Floats:
    """[points, chargers]: the most of what any of a charger's enclosures gives."""
    most = np.zeros((len(points), len(chargers)))
    places, axes = positions(chargers), wall_axes(area)
    for box, inside in enclosures(area, building, chargers).items():
        for hz in {chargers[i].frequency_hz for i in inside}:
            members = np.array([i for i in inside if chargers[i].frequency_hz == hz])
            echoes = Echoes(box, hz, axes)
            for piece in pieces(len(members), max(echoes.cost, len(points))):
                who = members[piece]
                found = echoes.at(points, height_m, places[who], antennas, who)
                most[:, who] = np.maximum(most[:, who], found)
    return most
