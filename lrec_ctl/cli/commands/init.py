"""`lrec-ctl init`: a commented starter site."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    file: Annotated[Path, typer.Argument(help="A new file, or a folder.")] = Path("site.toml"),
) -> None:
    """Write a commented starter site file."""
    from importlib.resources import files
    from shlex import quote

    from lrec_ctl.errors import CommandError
    from lrec_ctl.storage.atomic import create_atomically
    from lrec_ctl.storage.outputs import check_name
    from lrec_profiles.errors import InputError

    path = file / "site.toml" if file.is_dir() else file
    check_name(path, [".toml"], option="")
    starter = files("lrec_ctl.site").joinpath("starter.toml").read_bytes()
    try:
        create_atomically(path, starter)
    except FileExistsError:
        raise InputError(f"{path} exists and is left as it is; name a new file") from None
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"there is no folder {path.parent}; make it first") from None
    except OSError as error:
        raise CommandError(f"cannot write {path}: {error.strerror}") from error
    print(f"Wrote {path}. Edit it, then run: lrec-ctl check {quote(str(path))}")


def register(app: typer.Typer) -> None:
    app.command()(init)
