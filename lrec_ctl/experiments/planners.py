"""The planners of an experiment: ours by name, and users' own in a form that travels."""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType

import cloudpickle

from lrec_ctl.errors import CommandError
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.occupancy import ByOccupancy
from lrec_ctl.planning.planners import PLANNERS, UserPlanner, make_planner
from lrec_ctl.planning.request import Planner
from lrec_ctl.user_code import explained, is_beside, loading_planner, located
from lrec_profiles.errors import InputError
from lrec_profiles.files import did_you_mean, quoted

# Called with the scene, and with `seed=` if it has such a parameter.
Factory = Callable[..., Planner]


@dataclass(frozen=True, slots=True)
class PlannerSpec:
    """One that is not controlled makes unsafe plans, so it runs only on the simulated room."""

    name: str
    is_controlled: bool
    # A user's factory, and a digest that changes when its code does.
    pickled: bytes | None = None
    digest: str | None = None

    def make(self, scene: Scene, seed: int) -> Planner:
        """Where zones can lapse, the factory is called again for the scene without them."""
        if any(zone.sensors for zone in scene.zones):
            return ByOccupancy(scene, partial(self._make, seed=seed))
        return self._make(scene, seed)

    def _make(self, scene: Scene, seed: int) -> Planner:
        if self.pickled is None:
            return make_planner(self.name, scene, seed)
        try:
            factory = pickle.loads(self.pickled)
        except Exception as error:
            why = explained(error)
            raise CommandError(f"cannot make the planner {self.name}: {why}") from error
        return UserPlanner(self.name, factory, scene, seed)


def find_planner(name: str, folder: Path) -> PlannerSpec:
    """A built-in name, or `module:Name` with the module in `folder` or installed."""
    if name in PLANNERS:
        return PlannerSpec(name, PLANNERS[name].certified)
    if ":" not in name:
        hint = did_you_mean(name, [*PLANNERS, "your_module:YourPlanner"])
        raise InputError(f"unknown planner {quoted(name)}{hint}")
    full_name = located(name, folder)
    with loading_planner(full_name) as factory:
        return own_planner(name, factory, folder if full_name == name else Path(full_name).parent)


def own_planner(name: str, factory: object, folder: Path) -> PlannerSpec:
    """Modules in `folder` are sent along, so a cluster's workers need no copy of them."""
    if not callable(factory):
        raise InputError(f"the planner {quoted(name)} should be a class that takes the scene")
    modules = [m for key, m in sorted(sys.modules.copy().items()) if is_beside(key, m, folder)]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        pickled = cloudpickle.dumps(factory)
    except Exception as error:
        raise InputError(
            f"the planner {quoted(name)} cannot be sent to another process ({error}); "
            "open files and make locks in its __init__, not at the top of its module"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    sources = [_identity(factory), *(_source(module) or b"" for module in modules)]
    return PlannerSpec(name, True, pickled, hashlib.sha256(repr(sources).encode()).hexdigest())


def _identity(factory: object) -> bytes:
    """Source where there is some, since a class pickles differently in each process."""
    if isinstance(factory, partial):
        return _identity(factory.func) + bytes(cloudpickle.dumps((factory.args, factory.keywords)))
    name = getattr(factory, "__qualname__", "<")
    source = _source(inspect.getmodule(factory))
    if source is None or "<" in name or inspect.ismethod(factory):
        return (source or b"") + bytes(cloudpickle.dumps(factory))
    return source + name.encode()


def _source(module: ModuleType | None) -> bytes | None:
    file = getattr(module, "__file__", None)
    return Path(file).read_bytes() if file and Path(file).is_file() else None
