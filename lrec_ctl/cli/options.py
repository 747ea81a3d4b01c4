"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
Force = Annotated[
    bool, typer.Option("--force", help="Replace a file that this command did not write.")
]
StateDir = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="The daemon's state folder. Default: $LREC_STATE_DIR; else /var/lib/lrec-ctl or "
        "~/.local/state/lrec-ctl, whichever is in use.",
    ),
]
