"""Serial ports, and names for them that survive a reboot or a replug."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from lrec_profiles.printing import printable

LINKS_FOLDER = Path("/dev/serial")


@dataclass(frozen=True, slots=True)
class FoundPort:
    device: str
    # What to write in a site file.
    stable_name: str
    description: str
    usb_id: str | None
    serial_number: str | None
    by_id: str | None
    by_path: str | None
    warning: str | None


def _links(folder: Path) -> dict[str, str]:
    """udev's links, by the device that they point at."""
    links = sorted(folder.iterdir(), reverse=True) if folder.is_dir() else []
    return {os.path.realpath(link): str(link) for link in links}


def _look_alike(one: ListPortInfo, other: ListPortInfo) -> bool:
    """The ports of one adapter with several have one id too, but udev numbers those apart."""
    if one is other or one.vid is None:
        return False
    if (one.vid, one.pid, one.serial_number) != (other.vid, other.pid, other.serial_number):
        return False
    sockets = [(info.location or info.device).partition(":")[0] for info in (one, other)]
    return sockets[0] != sockets[1]


def _port(
    info: ListPortInfo, alike: list[str], by_id: str | None, by_path: str | None
) -> FoundPort:
    stable_name, warning = by_id or by_path or info.device, None
    if info.vid is not None and (alike or not info.serial_number):
        stable_name = by_path or info.device
        why = f"shares its id with {', '.join(alike)}" if alike else "has no serial number"
        mend = "keep it in the same USB socket" if by_path else "its name may change at a replug"
        warning = f"{why}, so a by-id name may lead to another adapter; {mend}"
    elif info.vid is not None and stable_name == info.device:
        warning = "has no link in /dev/serial, so its name may change at a replug"
    return FoundPort(
        device=info.device,
        stable_name=stable_name,
        description="" if info.description == "n/a" else info.description,
        usb_id=None if info.vid is None else f"{info.vid:04x}:{info.pid or 0:04x}",
        serial_number=info.serial_number,
        by_id=by_id,
        by_path=by_path,
        warning=warning,
    )


def find_ports() -> list[FoundPort]:
    by_id, by_path = _links(LINKS_FOLDER / "by-id"), _links(LINKS_FOLDER / "by-path")
    infos = sorted(list_ports.comports())
    return [
        _port(
            info,
            [other.device for other in infos if _look_alike(info, other)],
            by_id.get(info.device),
            by_path.get(info.device),
        )
        for info in infos
    ]


def ports_text(ports: Sequence[FoundPort]) -> str:
    blocks = []
    for port in ports:
        serial = port.serial_number and f"serial {port.serial_number}"
        facts = "  ".join(filter(None, [port.device, port.description, port.usb_id, serial]))
        name = json.dumps(port.stable_name, ensure_ascii=False)
        blocks.append(f"{printable(facts)}\n  port = {name}")
    return "\n".join(blocks) or "No serial port found. Is the adapter plugged in?"
