"""The lines that every picture of a floor shows."""

from lrec_ctl.physics.scene import Outline, Scene


def outlines(scene: Scene) -> list[tuple[Outline, bool]]:
    """The floor's and each room's, and whether a wall stands on it."""
    if (building := scene.building) is None:
        return [(scene.area, False)]
    rooms = [(room.area, room.walls != "open") for room in building.rooms]
    return [(scene.area, building.walls != "open"), *rooms]
