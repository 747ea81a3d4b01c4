"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
StateDir = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="The daemon's state folder. Default: $LREC_STATE_DIR, or ~/.local/state/lrec-ctl.",
    ),
]
