"""Gathers the commands, and turns failures into a message and an exit status."""

import atexit
import gc
import io
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from lrec_ctl.cli import commands
from lrec_ctl.errors import NEEDS_POSIX, CommandError
from lrec_profiles.errors import InputError

EXTRA_OF_MODULE = {
    "matplotlib": "plot",
    "amqtt": "sim",
    "openpyxl": "xlsx",
    "apprise": "push",
    "dask": "cluster",
    "distributed": "cluster",
}
POSIX_MODULES = ("fcntl", "termios", "pty", "tty")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"lrec-ctl {version('lrec-ctl')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", is_eager=True, callback=_show_version),
    ] = False,
) -> None:
    """Charge nodes from RF chargers while keeping exposure under a limit."""


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    # Our matrices are small: BLAS threads would only take cores from the control loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting garbage at the exit would take a sixth of a short command's time.
    atexit.register(gc.freeze)
    # Names are users' text, which the terminal's encoding may not cover.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="lrec-ctl")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except (CommandError, OSError) as error:
        sys.exit(f"lrec-ctl: {error}")
    except MemoryError:
        sys.exit("lrec-ctl: out of memory; use a smaller input, or a machine with more")
    except ModuleNotFoundError as error:
        if error.name in POSIX_MODULES:
            sys.exit(f"lrec-ctl: {NEEDS_POSIX}")
        module = (error.name or "").partition(".")[0]
        if (extra := EXTRA_OF_MODULE.get(module)) is None:
            raise
        sys.exit(f"lrec-ctl: this needs the extra [{extra}]; run `pip install {module}`")
