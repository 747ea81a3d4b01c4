"""Loads what a user names as `module:Name`, or as `folder/module.py:Name`."""

import importlib
import inspect
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from lrec_ctl.errors import CommandError
from lrec_profiles.errors import InputError

_IMPORTING = threading.Lock()


def located(name: str, *folders: Path) -> str:
    """With the first of the folders that holds its module, so that it loads from anywhere."""
    if ":" not in name:
        return name
    given, module, attribute = _parts(name)
    top = module.partition(".")[0]
    for folder in (folder / (given or "") for folder in folders):
        if (folder / f"{top}.py").is_file() or (folder / top).is_dir():
            return f"{folder.resolve() / module}:{attribute}"
    return name


@contextmanager
def loading_planner(name: str) -> Iterator[Callable[..., Any]]:
    """The modules of its folder are in `sys.modules` only within this block."""
    folder, module, attribute = _parts(name)
    top, shown = module.partition(".")[0], _quoted(f"{module}:{attribute}")
    with _importing_from(folder.resolve(), top) if folder else nullcontext():
        try:
            found: object = reduce(getattr, attribute.split("."), importlib.import_module(module))
        except (Exception, SystemExit) as error:
            is_absent = isinstance(error, ModuleNotFoundError) and error.name == module
            where = f"in {folder}" if folder else "beside this file"
            why = f"put {module}.py {where}, or install it" if is_absent else explained(error)
            raise InputError(f"cannot load the planner {shown}: {why}") from error
        if not callable(found):
            raise InputError(f"the planner {shown} should be a class with a method `plan`")
        yield found


def constructed(name: str, factory: Callable[..., Any], model: object, seed: int) -> Any:
    """The planner's method `plan`. The factory gets `seed=` only if it has such a parameter."""
    try:
        takes_seed = "seed" in inspect.signature(factory).parameters
        return (factory(model, seed=seed) if takes_seed else factory(model)).plan
    except (Exception, SystemExit) as error:
        raise CommandError(f"cannot make the planner {name}: {explained(error)}") from error


def explained(error: BaseException) -> str:
    """With the last line that ran in the user's module, which pickling leaves without a file."""
    modules = (
        (str(frame.f_globals.get("__name__")), line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    )
    steps = [step for step in modules if not step[0].startswith(("lrec_ctl.", "importlib"))]
    own = [f" in {module}, line {line}" for module, line in steps if module == steps[0][0]]
    return f"{type(error).__name__}{own[-1] if own else ''}: {error}"


def is_beside(name: str, module: object, folder: Path) -> bool:
    """Whether this entry of `sys.modules` was imported from the folder."""
    top = name.partition(".")[0]
    file: str | None = vars(module).get("__file__") if type(module) is ModuleType else None
    if not file or top == "lrec_ctl" or getattr(module, "__name__", None) != name:
        return False
    return Path(file) == folder / f"{top}.py" or Path(file).is_relative_to(folder / top)


def _quoted(name: str) -> str:
    # That package brings pydantic, which would cost the planner's process 10 MB.
    from lrec_profiles.files import quoted

    return quoted(name)


def _parts(name: str) -> tuple[Path | None, str, str]:
    place, _, attribute = name.rpartition(":")
    module = Path(place).name.removesuffix(".py")
    if not all(part.isidentifier() for part in f"{module}.{attribute}".split(".")):
        raise InputError(f'write the planner {_quoted(name)} like "my_module:MyPlanner"')
    return None if Path(place).name == place else Path(place).parent, module, attribute


@contextmanager
def _importing_from(folder: Path, top: str) -> Iterator[None]:
    """Modules in `folder` are read afresh each time, and leave no trace in this process."""

    def take_out() -> dict[str, ModuleType]:
        is_here = (folder / f"{top}.py").is_file()
        names = [
            name
            for name, module in sys.modules.copy().items()
            if is_beside(name, module, folder) or (is_here and name == top)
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
