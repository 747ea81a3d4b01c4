"""`lrec-ctl schema`: JSON Schema for editors."""

import json
from enum import StrEnum
from typing import Annotated

import typer


class FileKind(StrEnum):
    site = "site"
    profile = "profile"


def schema(
    kind: Annotated[FileKind, typer.Argument(help="The kind of file.")] = FileKind.site,
) -> None:
    """Print the JSON Schema of site or profile files, for an editor."""
    from lrec_ctl.site.json_schema import profile_schema, site_schema

    print(json.dumps(site_schema() if kind is FileKind.site else profile_schema(), indent=2))


def register(app: typer.Typer) -> None:
    app.command()(schema)
