"""`lrec-ctl examples`: the manual's example files, for those who have no checkout."""

from pathlib import Path
from typing import Annotated

import typer

import lrec_ctl


def examples(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")] = Path("examples"),
) -> None:
    """Copy the manual's example sites, experiments and firmware."""
    import shutil

    from lrec_profiles.errors import InputError

    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is left as it is; name a new folder")
    source = _source()
    if folder.resolve().is_relative_to(source):
        raise InputError(f"{folder} lies among the examples themselves; name a folder elsewhere")
    leftovers = shutil.ignore_patterns("__pycache__", ".*")
    shutil.copytree(source, folder, ignore=leftovers, dirs_exist_ok=True)
    print(f"Wrote the examples to {folder}")


def _source() -> Path:
    """A wheel installs them beside the package, under a name of ours. A checkout has its own."""
    beside = Path(lrec_ctl.__file__).resolve().parents[1]
    installed = beside / "lrec_examples"
    return installed if installed.is_dir() else beside / "examples"


def register(app: typer.Typer) -> None:
    app.command()(examples)
