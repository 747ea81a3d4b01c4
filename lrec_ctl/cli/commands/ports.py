"""`lrec-ctl ports`: this machine's serial ports, by names that last."""

import json
import sys
from typing import Annotated

import typer


def ports(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """List serial ports with the stable names to put in a site file. Opens none of them."""
    from lrec_ctl.commissioning.serial_ports import find_ports, ports_text

    found = find_ports()
    listed = [
        {
            "device": port.device,
            "stable_name": port.stable_name,
            "description": port.description,
            "usb_id": port.usb_id,
            "serial_number": port.serial_number,
            "by_id": port.by_id,
            "by_path": port.by_path,
            "warning": port.warning,
        }
        for port in found
    ]
    print(json.dumps(listed) if as_json else ports_text(found))
    for port in found:
        if port.warning:
            print(f"warning: {port.device} {port.warning}", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(ports)
