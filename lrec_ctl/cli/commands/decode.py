"""`lrec-ctl decode`: a capture of a device's bytes, as readings."""

from typing import Annotated

import typer


def decode(
    profile: Annotated[str, typer.Argument(help="A built-in name, or a profile file.")],
    file: Annotated[
        str, typer.Argument(help="What the device sent; - for stdin. MQTT: one payload a line.")
    ],
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A driver option, as in a site file. Repeatable."),
    ] = None,
    frequency_mhz: Annotated[
        list[float] | None,
        typer.Option(
            help="The chargers' frequency; default 915. Repeat it to total several bands."
        ),
    ] = None,
    capacity_j: Annotated[
        float | None, typer.Option(help="A node's capacity, for percent and volts. Default 1.")
    ] = None,
) -> None:
    """Print the readings in a capture as JSON Lines."""
    from lrec_ctl.commissioning.captures import decode_capture

    decode_capture(profile, file, option or [], frequency_mhz or 915.0, capacity_j)


def register(app: typer.Typer) -> None:
    app.command()(decode)
