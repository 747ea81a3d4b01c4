"""Radiation-constrained control of RF wireless chargers.

The public API is `__all__`. Each name is imported when it is first used, so that the command and
the pytest plugin start quickly.
"""

from importlib import import_module

TYPE_CHECKING = False  # As in `typing`, which need not be imported for it.
if TYPE_CHECKING:
    from lrec_ctl import paper
    from lrec_ctl.commissioning.placing.place import Placement, place_chargers
    from lrec_ctl.experiments.evaluator import Evaluator
    from lrec_ctl.experiments.runner import run_experiment
    from lrec_ctl.physics.scene import Scene
    from lrec_ctl.planning.budgets.coverage import CoverageMap, coverage_map
    from lrec_ctl.planning.budgets.nodes import NodeBudget, node_budgets
    from lrec_ctl.planning.planners import make_planner
    from lrec_ctl.planning.request import Planner, PlanRequest
    from lrec_ctl.site.load import load_site
    from lrec_profiles.errors import InputError

__all__ = [
    "CoverageMap",
    "Evaluator",
    "InputError",
    "NodeBudget",
    "Placement",
    "PlanRequest",
    "Planner",
    "Scene",
    "coverage_map",
    "load_site",
    "make_planner",
    "node_budgets",
    "paper",
    "place_chargers",
    "run_experiment",
]

_HOMES = {
    "CoverageMap": "lrec_ctl.planning.budgets.coverage",
    "Evaluator": "lrec_ctl.experiments.evaluator",
    "InputError": "lrec_profiles.errors",
    "NodeBudget": "lrec_ctl.planning.budgets.nodes",
    "Placement": "lrec_ctl.commissioning.placing.place",
    "PlanRequest": "lrec_ctl.planning.request",
    "Planner": "lrec_ctl.planning.request",
    "Scene": "lrec_ctl.physics.scene",
    "coverage_map": "lrec_ctl.planning.budgets.coverage",
    "load_site": "lrec_ctl.site.load",
    "make_planner": "lrec_ctl.planning.planners",
    "node_budgets": "lrec_ctl.planning.budgets.nodes",
    "place_chargers": "lrec_ctl.commissioning.placing.place",
    "run_experiment": "lrec_ctl.experiments.runner",
}


def __getattr__(name: str) -> object:
    if name == "paper":
        return import_module("lrec_ctl.paper")
    if name not in _HOMES:
        raise AttributeError(f"module 'lrec_ctl' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
