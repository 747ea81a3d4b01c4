"""The model and planners of Nikoletseas, Raptis and Raptopoulos, and ours beside them."""

from lrec_ctl.paper.charging import Charging, Phase, objective_value, replay
from lrec_ctl.paper.model import Instance, random_instance, time_bound
from lrec_ctl.paper.planners import (
    Answer,
    Options,
    max_radiation,
    sampled_radiation,
    solve,
    upper_bound,
)
from lrec_ctl.paper.radiation import Peak, Radiation

__all__ = [
    "Answer",
    "Charging",
    "Instance",
    "Options",
    "Peak",
    "Phase",
    "Radiation",
    "max_radiation",
    "objective_value",
    "random_instance",
    "replay",
    "sampled_radiation",
    "solve",
    "time_bound",
    "upper_bound",
]
