"""What a proof says."""

from dataclasses import dataclass

from lrec_ctl.physics.scene import Point


@dataclass(frozen=True, slots=True)
class Certificate:
    """Exposure as a share of the limit: nowhere above `bound`, and `found` at the point `at`."""

    bound: float
    found: float
    at: Point
