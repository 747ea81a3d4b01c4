"""The lines of a recording, format version 1: a header, then one line for each input."""

import re
from typing import Any

from lrec_ctl.control.signals import (
    Event,
    Input,
    LinkChanged,
    Output,
    Planned,
    PowerChanged,
    Received,
    Request,
    Send,
    Tick,
)
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.gateway.recording.keys import RECORDING
from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.states import Latch
from lrec_ctl.site.model import Site
from lrec_drivers.messages import Packet

FORMAT = "lrec-ctl recording"
VERSION = 1
HEADER_START = f'{{"format": "{FORMAT}"'.encode()

Entry = dict[str, Any]

INPUT_KINDS: dict[str, type[LinkChanged | Planned | Request]] = {
    "link": LinkChanged,
    "plan": Planned,
    "request": Request,
}
_SECRET_KEY = re.compile("passw|secret|token|api_?key", re.IGNORECASE)


def header(snapshot: Snapshot, started_at: str) -> Entry:
    """Holds the whole site, so that a replay needs no other file; but not how to reach a broker."""
    site = RECORDING.write(snapshot.site)
    site["scene"]["link_gains"] = site["scene"]["link_gains"] or []  # Rows, even if none.
    return {
        "format": FORMAT,
        "version": VERSION,
        "started_at": started_at,
        "t": snapshot.now_s,
        "dry_run": snapshot.dry_run,
        "simulated": snapshot.site.simulated,
        "latch": RECORDING.write(snapshot.latch),
        "memory": RECORDING.write(snapshot.first_memory),
        "site": site,
    }


def read_header(entry: Entry) -> tuple[Site, Latch | None, Memory]:
    latch = entry["latch"] and RECORDING.read(Latch, entry["latch"])
    return (
        RECORDING.read(Site, entry["site"]),
        latch,
        RECORDING.read(Memory, entry.get("memory", {})),
    )


def secrets_of(site: Site) -> set[str]:
    """What a site tells a driver that must not be written down."""
    secrets = set()
    for device in site.devices:
        secrets |= {
            v for k, v in device.options.items() if _SECRET_KEY.search(k) and type(v) is str
        }
        secrets |= set(re.findall(r"://([^/@]+)@", device.port or ""))
    return secrets - {""}


def step(given: Input, now_s: float, outputs: list[Output]) -> Entry:
    """A line with no input is a tick."""
    entry: Entry = {"t": now_s}
    if isinstance(given, Received):
        entry["rx"] = _packet(given.link, given.packet)
        if given.waited_s:
            entry["waited_s"] = given.waited_s
    for name, kind in INPUT_KINDS.items():
        if isinstance(given, kind):
            entry[name] = RECORDING.write(given)
    if sent := [_packet(o.link, o.packet) for o in outputs if isinstance(o, Send)]:
        entry["tx"] = sent
    if decided := decisions(outputs):
        entry["decided"] = decided
    return entry


def read_input(entry: Entry) -> Input:
    if (rx := entry.get("rx")) is not None:
        payload = bytes.fromhex(rx["hex"]) if "hex" in rx else rx["text"].encode()
        packet = Packet(payload, rx.get("topic"), rx.get("retained", False))
        return Received(rx["link"], packet, float(entry.get("waited_s", 0.0)))
    for name, kind in INPUT_KINDS.items():
        if name in entry:
            return RECORDING.read(kind, entry[name])
    return Tick()


def decisions(outputs: list[Output]) -> list[Entry]:
    """Changes of power and of state. `why` is for people, and is not compared."""
    found: list[Entry] = []
    for output in outputs:
        if isinstance(output, PowerChanged):
            found.append(
                {"charger": output.device_id, "eirp_dbm": output.eirp_dbm, "why": output.why}
            )
        elif isinstance(output, Event) and output.state is not None:
            found.append({"state": output.state.value, "why": output.reason})
    return found


def _packet(link: str, packet: Packet) -> Entry:
    entry: Entry = {"link": link}
    if packet.topic is not None:
        entry["topic"] = packet.topic
    if packet.retained:
        entry["retained"] = True
    try:
        return entry | {"text": packet.payload.decode()}
    except UnicodeDecodeError:
        return entry | {"hex": packet.payload.hex()}
