"""What the nodes need: their energy and pace, the waking of silent ones, and turns."""

from lrec_ctl.control.demand.demand import Demand

__all__ = ["Demand"]
