"""The planners of an experiment: ours by name, and users' own in a form that travels."""

import hashlib
import importlib
import inspect
import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from types import ModuleType

import cloudpickle

from lrec_ctl.arrays import Ints
from lrec_ctl.errors import CommandError
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.planners import PLANNERS, make_planner
from lrec_ctl.planning.request import Planner, PlanRequest
from lrec_profiles.errors import InputError
from lrec_profiles.files import did_you_mean, quoted

# Called with the scene, and with `seed=` if it has such a parameter.
Factory = Callable[..., Planner]

_IMPORTING = threading.Lock()


@dataclass(frozen=True, slots=True)
class Contender:
    """One that is not controlled makes unsafe plans, so it runs only on the simulated room."""

    name: str
    is_controlled: bool
    # A user's factory, and a digest that changes when its code does.
    pickled: bytes | None = None
    digest: str | None = None

    def make(self, scene: Scene, seed: int) -> Planner:
        if self.pickled is None:
            return make_planner(self.name, scene, seed)
        try:
            factory = pickle.loads(self.pickled)
            takes_seed = "seed" in inspect.signature(factory).parameters
            return _Guest((factory(scene, seed=seed) if takes_seed else factory(scene)).plan)
        except Exception as error:
            raise CommandError(f"cannot make the planner {self.name}: {_told(error)}") from error


@dataclass(frozen=True, slots=True)
class _Guest:
    """Keeps a user's planner off the controller's own arrays, and says where it failed."""

    _plan: Callable[[PlanRequest], Ints]

    def plan(self, request: PlanRequest) -> Ints:
        try:
            return self._plan(deepcopy(request))
        except (Exception, SystemExit) as error:
            raise RuntimeError(_told(error)) from error


def find_planner(name: str, folder: Path) -> Contender:
    """A built-in name, or `module:Name` with the module in `folder` or installed."""
    if name in PLANNERS:
        return Contender(name, PLANNERS[name].certified)
    module, colon, attribute = name.partition(":")
    module = module.removesuffix(".py")
    if not colon:
        hint = did_you_mean(name, [*PLANNERS, "your_module:YourPlanner"])
        raise InputError(f"unknown planner {quoted(name)}{hint}")
    if not all(part.isidentifier() for part in f"{module}.{attribute}".split(".")):
        raise InputError(f'write {quoted(name)} like "my_module:MyPlanner", with no folder')
    with _importing_from(folder, module.partition(".")[0]):
        try:
            loaded = importlib.import_module(module)
            factory: object = reduce(getattr, attribute.split("."), loaded)
        except (Exception, SystemExit) as error:
            is_absent = isinstance(error, ModuleNotFoundError) and error.name == module
            why = f"put {module}.py beside this file, or install it" if is_absent else _told(error)
            raise InputError(f"cannot load the planner {quoted(name)}: {why}") from error
        return own_planner(name, factory, folder)


def own_planner(name: str, factory: object, folder: Path) -> Contender:
    """Modules in `folder` are sent along, so a cluster's workers need no copy of them."""
    if not callable(factory):
        raise InputError(f"the planner {quoted(name)} should be a class that takes the scene")
    modules = [m for key, m in sorted(sys.modules.copy().items()) if _is_beside(key, m, folder)]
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
    return Contender(name, True, pickled, hashlib.sha256(repr(sources).encode()).hexdigest())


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


def _is_beside(name: str, module: object, folder: Path) -> bool:
    top = name.partition(".")[0]
    file: str | None = vars(module).get("__file__") if type(module) is ModuleType else None
    if not file or top == "lrec_ctl" or getattr(module, "__name__", None) != name:
        return False
    return file == str(folder / f"{top}.py") or file.startswith(f"{folder / top}/")


@contextmanager
def _importing_from(folder: Path, top: str) -> Iterator[None]:
    """Modules in `folder` are read afresh each time, and leave no trace in this process."""

    def take_out() -> dict[str, ModuleType]:
        is_here = (folder / f"{top}.py").is_file()
        names = [
            name
            for name, module in sys.modules.copy().items()
            if _is_beside(name, module, folder) or (is_here and name == top)
        ]
        return {name: sys.modules.pop(name) for name in names}

    with _IMPORTING:
        hidden, usual = take_out(), sys.dont_write_bytecode
        sys.path.insert(0, str(folder))
        sys.dont_write_bytecode = True
        importlib.invalidate_caches()
        try:
            yield
        finally:
            take_out()
            sys.modules.update(hidden)
            sys.path.remove(str(folder))
            sys.dont_write_bytecode = usual


def _told(error: BaseException) -> str:
    """With the last line that ran in the user's module, which pickling leaves without a file."""
    steps = [
        (module, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if (module := str(frame.f_globals.get("__name__"))) != __name__
        and "importlib" not in module
    ]
    own = [f" in {module}, line {line}" for module, line in steps if module == steps[0][0]]
    return f"{type(error).__name__}{own[-1] if own else ''}: {error}"
