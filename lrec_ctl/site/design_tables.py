"""The tables of a site file that serve its design alone: its picture, and where chargers may go."""

from typing import Self

from pydantic import Field, model_validator

from lrec_ctl.site import values
from lrec_ctl.site.values import Position, TableWithUnits, Text


class FloorPlanTable(TableWithUnits):
    file: Text
    """A PNG or JPEG picture of the floor, with +y at its top."""
    width_m: float | None = Field(None, gt=0, le=1e6)
    """The real width of the whole picture."""
    pixel_m: float | None = Field(None, gt=0, le=1e3)
    """Or the real width of one pixel."""
    origin: tuple[values.Coordinate, values.Coordinate] | None = None
    """Where its lower left corner lies; default: at the floor's least x and y."""

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if (self.width_m is None) == (self.pixel_m is None):
            raise ValueError('give its scale once: "width_m" of the whole picture, or "pixel_m"')
        return self


class MountTable(TableWithUnits):
    spot: Position | None = None
    """One place where `lrec-ctl place` may put a charger."""
    wall: tuple[tuple[values.Coordinate, values.Coordinate], ...] | None = Field(
        None, min_length=2, max_length=values.MAX_CORNERS
    )
    """Or anywhere along this line, such as a wall or a rail."""
    area: values.Area | None = None
    """Or anywhere over this part of the floor."""
    z_m: float | None = Field(None, ge=0, le=1000)
    """The height on a wall or over an area; default: that of --height-m."""

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if sum(shape is not None for shape in (self.spot, self.wall, self.area)) != 1:
            raise ValueError('give one of "spot", "wall" and "area"')
        if self.spot and self.z_m is not None:
            raise ValueError('a spot has its own height; remove "z_m"')
        return self
