"""Radiation-constrained control of RF wireless chargers.

The public API is `__all__`. Each name is imported when it is first used, so that the command and
the pytest plugin start quickly.
"""

from importlib import import_module

TYPE_CHECKING = False  # As in `typing`, which need not be imported for it.
if TYPE_CHECKING:
    from lrec_ctl import paper
    from lrec_ctl.experiments.evaluator import Evaluator
    from lrec_ctl.experiments.runner import run_experiment
    from lrec_ctl.physics.scene import Scene
    from lrec_ctl.planning.planners import make_planner
    from lrec_ctl.planning.request import Planner, PlanRequest
    from lrec_ctl.site.load import load_site
    from lrec_profiles.errors import InputError

__all__ = [
    "Evaluator",
    "InputError",
    "PlanRequest",
    "Planner",
    "Scene",
    "load_site",
    "make_planner",
    "paper",
    "run_experiment",
]

_HOMES = {
    "Evaluator": "lrec_ctl.experiments.evaluator",
    "InputError": "lrec_profiles.errors",
    "PlanRequest": "lrec_ctl.planning.request",
    "Planner": "lrec_ctl.planning.request",
    "Scene": "lrec_ctl.physics.scene",
    "load_site": "lrec_ctl.site.load",
    "make_planner": "lrec_ctl.planning.planners",
    "run_experiment": "lrec_ctl.experiments.runner",
}


def __getattr__(name: str) -> object:
    if name == "paper":
        return import_module("lrec_ctl.paper")
    if name not in _HOMES:
        raise AttributeError(f"module 'lrec_ctl' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
