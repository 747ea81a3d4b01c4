"""The simulator alone: simulated seconds per second of CPU, and the cost of a change of output."""

import json
import time
from dataclasses import replace

from benchmarks.layouts import hall
from lrec_ctl.physics.scene import Building
from lrec_ctl.simulation.room import simulate, wire_privately
from lrec_ctl.site.model import Site
from lrec_profiles.device import Device
from lrec_sim.simulation import Message

CYCLE_S = 0.5


def site_of(chargers: int, building: Building | None = None) -> Site:
    scene = replace(hall(chargers), building=building)
    devices = [
        Device(c.id, "charger", "reference", levels_dbm=c.levels_dbm) for c in scene.chargers
    ]
    devices += [Device(node.id, "node", "reference") for node in scene.nodes]
    return wire_privately(Site("hall", scene, tuple(devices)))


def measure(chargers: int, cycles: int, building: Building | None) -> str:
    site = site_of(chargers, building)
    started_s = time.process_time()
    simulation = simulate(site)
    simulation.advance(0)
    set_up_s = time.process_time() - started_s

    commands = [
        (d.port, Message(json.dumps({"cmd": "set", "id": d.id, "eirp_dbm": None}).encode() + b"\n"))
        for d in site.devices
        if d.port
    ]
    started_s = time.process_time()
    for charger in site.scene.chargers:
        simulation.room.emit(charger.id, 25.0)
    change_s = (time.process_time() - started_s) / chargers

    started_s = time.process_time()
    for cycle in range(1, cycles + 1):
        for port, command in commands:
            simulation.send(port, command)
        simulation.advance(cycle * CYCLE_S)
    speed = cycles * CYCLE_S / (time.process_time() - started_s)
    cells = f"{set_up_s:.2f} s | {change_s * 1e3:.2f} ms | {speed:,.0f}x"
    room = "Indoors" if building else "Open ground"
    return f"| {room} | {chargers:,} | {len(site.scene.nodes):,} | {cells} |"


if __name__ == "__main__":
    print("| Room | Chargers | Nodes | Set-up | A change of output | Speed |")
    print("|---|---|---|---|---|---|")
    for building, counts in ((None, (10, 100, 1000)), (Building(3.0), (10, 100))):
        for count in counts:
            print(measure(count, 20_000 // count, building), flush=True)
