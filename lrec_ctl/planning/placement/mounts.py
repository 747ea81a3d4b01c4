"""The places where a charger may hang."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.scene import Outline, Point, Scene
from lrec_profiles.errors import InputError

# A charger's body keeps its antenna this far from a wall, and by default from the ceiling.
OFF_WALL_M = 0.15
UNDER_CEILING_M = 0.3
# With no ceiling given, the default height is this far above people's space.
OVER_HEADS_M = 0.7


@dataclass(frozen=True, slots=True)
class Mount:
    """One of a spot, a line and an area. With no `z_m`, the last two are at the common height."""

    spot: Point | None = None
    wall: Outline | None = None
    area: Outline | None = None
    z_m: float | None = None


def wall_mounts(scene: Scene) -> list[Mount]:
    """Along the floor's outline, and both sides of each room's."""
    rooms = scene.building.rooms if scene.building else ()
    outlines = [scene.area, *(room.area for room in rooms if room.walls != "open")]
    return [Mount(wall=(*outline, outline[0])) for outline in outlines]


class MountError(InputError):
    """`index` is that of the mount at fault, or None where the common height is."""

    def __init__(self, message: str, index: int | None) -> None:
        super().__init__(message)
        self.index = index


class Mounts:
    """With no mounts, the whole floor. With no height, just under the ceiling of each room."""

    def __init__(self, scene: Scene, mounts: Sequence[Mount], height_m: float | None) -> None:
        self._scene, self._height_m = scene, height_m
        self._ceilings = _ceilings(scene)
        walls = shapely.union_all([shape.boundary for shape, _ in self._ceilings])
        self._clear = shapely.Polygon(scene.area).difference(walls.buffer(OFF_WALL_M))
        parts = [
            part
            for index, mount in enumerate(mounts or [Mount(area=scene.area)])
            for part in self._parts(mount, index if mounts else None)
        ]
        self._shapes = np.array([shape for shape, _ in parts])
        self._z_m = np.array([z_m for _, z_m in parts])
        self._tree = shapely.STRtree(self._shapes)

    def nearest(self, xy: Floats, rng: np.random.Generator) -> Floats:
        """[N, 3]: the place nearest in plan to each point. Chance decides between equals."""
        points = shapely.points(xy)
        point, part = self._tree.query_nearest(points)
        chosen, order = np.zeros(len(xy), dtype=np.intp), rng.permutation(len(point))
        chosen[point[order]] = part[order]
        ends = shapely.get_coordinates(shapely.shortest_line(self._shapes[chosen], points))[::2]
        is_spot = shapely.get_type_id(self._shapes[chosen]) == shapely.GeometryType.POINT
        # What is written to the site file must be just what was certified.
        ends[~is_spot] = ends[~is_spot].round(2)
        return np.column_stack([ends, self._z_m[chosen]])

    def _parts(self, mount: Mount, index: int | None) -> list[tuple[BaseGeometry, float]]:
        z_m = mount.spot[2] if mount.spot else self._height_m if mount.z_m is None else mount.z_m
        under = list(self._under_ceilings(self._shape(mount)))
        if not under:
            raise MountError("it is not over the floor; check its coordinates", index)
        parts = [
            (shape, self._default_z_m(ceiling_m) if z_m is None else z_m)
            for shape, ceiling_m in under
            if z_m is None or 0 <= z_m <= ceiling_m
        ]
        if not parts:
            ceiling_m = max(ceiling_m for _, ceiling_m in under)
            where = "below the floor" if (z_m or 0) < 0 else f"above the ceiling at {ceiling_m:g} m"
            is_own = mount.spot or mount.z_m is not None
            message = f"a height of {z_m:g} m is {where}; give it in metres, between the two"
            raise MountError(message, index if is_own else None)
        return parts

    def _shape(self, mount: Mount) -> BaseGeometry:
        if mount.spot:
            return shapely.Point(mount.spot[:2])
        if mount.area:
            return self._clear.intersection(shapely.Polygon(mount.area))
        line = shapely.LineString(mount.wall)
        beside = self._clear.boundary.intersection(line.buffer(1.05 * OFF_WALL_M, cap_style="flat"))
        # Where a rail meets a wall, the place beside that wall is no more than a stub.
        return self._clear.intersection(line).union(beside)

    def _under_ceilings(self, shape: BaseGeometry) -> Iterator[tuple[BaseGeometry, float]]:
        for region, ceiling_m in self._ceilings:
            if not (part := shape.intersection(region)).is_empty:
                yield part, ceiling_m

    def _default_z_m(self, ceiling_m: float) -> float:
        building, people_m = self._scene.building, self._scene.height_m
        if building is None:
            return round(people_m + OVER_HEADS_M, 6)
        if "ceiling_m" in building.assumed and ceiling_m == building.ceiling_m:
            return ceiling_m  # It was assumed to be just where the chargers hang.
        # Under a low ceiling, it goes higher to keep a usual keep-out out of people's reach.
        clear_m = min(people_m + UNDER_CEILING_M, ceiling_m - 0.05)
        return round(max(ceiling_m - UNDER_CEILING_M, clear_m), 6)


def _ceilings(scene: Scene) -> list[tuple[BaseGeometry, float]]:
    floor = shapely.Polygon(scene.area)
    if scene.building is None:
        return [(floor, np.inf)]
    rooms = [(shapely.Polygon(room.area), room.ceiling_m) for room in scene.building.rooms]
    rest = floor.difference(
        shapely.union_all([shape for shape, _ in rooms]) if rooms else shapely.Polygon()
    )
    return [*rooms, *([] if rest.is_empty else [(rest, scene.building.ceiling_m)])]
