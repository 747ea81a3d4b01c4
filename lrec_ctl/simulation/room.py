"""Describes a site to the simulator, in the simulator's own terms."""

from dataclasses import replace

from lrec_ctl.memory import require_memory
from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Building, Charger, Node, Outline, Room, Scene
from lrec_ctl.site.model import MqttSettings, Site
from lrec_drivers.registry import driver_class
from lrec_sim.simulation import Simulation
from lrec_sim.spec import (
    AntennaSpec,
    ChargerSpec,
    EnclosureSpec,
    NodeSpec,
    ProbeSpec,
    RegionSpec,
    RoomSettings,
    RoomSpec,
)
from lrec_sim.waves.materials import MATERIALS

__all__ = ["RoomSettings", "room_spec", "simulate", "wire_privately"]

# The power that it scatters, relative to a furnished office.
FURNITURE = {"ordinary": 1.0, "sparse": 0.25}
# The simulator holds the link from every charger to every node, in four tables.
BYTES_A_LINK = 20


def wire_privately(site: Site) -> Site:
    """Every device has a port or a topic, and no address of a real broker or server is left.

    Port names stay as they are: to a simulation they are only names.
    """
    taken = {address for device in site.devices for address in (device.port, device.topic)}
    devices = []
    for index, device in enumerate(site.devices):
        if not (device.port or device.topic):
            transports = driver_class(device.protocol).transports
            # By number, since an id may hold what a topic may not.
            address = f"sim/{device.role}-{index}"
            while address in taken:
                address += "x"
            # A process can open only so many ports, so the numerous nodes prefer topics.
            if "port" not in transports or ("topic" in transports and device.role == "node"):
                device = replace(device, topic=address)
            else:
                device = replace(device, port=address)
        devices.append(device)
    mqtt = None
    if site.mqtt or any(device.topic for device in devices):
        old = site.mqtt or MqttSettings("", 0)
        mqtt = MqttSettings(
            "127.0.0.1",
            0,
            status_topic=old.status_topic,
            allow_resume=old.allow_resume,
            discovery_prefix=old.discovery_prefix,
        )
    return replace(site, devices=tuple(devices), mqtt=mqtt, http=None, push=None)


def simulate(site: Site, seed: int = 0, settings: RoomSettings | None = None) -> Simulation:
    """Its links are those of `wire_privately(site)`."""
    return Simulation(room_spec(site), wire_privately(site).devices, seed, settings)


def room_spec(site: Site) -> RoomSpec:
    """Calibration is left out: it is what the controller believes, and the room stays as it is."""
    scene = site.uncalibrated_scene
    chargers, nodes = len(scene.chargers), len(scene.nodes)
    require_memory(chargers * nodes * BYTES_A_LINK, "simulating", chargers, nodes)

    def region(name: str, area: Outline, limit: Limit, sensors: tuple[str, ...] = ()) -> RegionSpec:
        limits_w_m2 = tuple(limit.w_m2(charger.frequency_hz) for charger in scene.chargers)
        return RegionSpec(name, area, limits_w_m2, sensors)

    return RoomSpec(
        region(site.name, scene.area, scene.limit),
        tuple(_charger(charger, site) for charger in scene.chargers),
        tuple(map(_node, scene.nodes)),
        tuple(ProbeSpec(probe.id, probe.position, probe.top_w_m2) for probe in scene.probes),
        tuple(region(zone.name, zone.area, zone.limit, zone.sensors) for zone in scene.zones),
        scene.height_m,
        scene.reflection,
        _enclosures(scene),
        FURNITURE[scene.building.furniture] if scene.building else 0.0,
    )


def _enclosures(scene: Scene) -> tuple[EnclosureSpec, ...]:
    if (building := scene.building) is None:
        return ()
    parts: list[tuple[Outline, Building | Room]] = [(scene.area, building)]
    parts += [(room.area, room) for room in building.rooms]
    return tuple(
        EnclosureSpec(
            area, p.ceiling_m, MATERIALS[p.walls], MATERIALS[p.floor], MATERIALS[p.ceiling]
        )
        for area, p in parts
    )


def _charger(charger: Charger, site: Site) -> ChargerSpec:
    antenna, pattern = charger.antenna, charger.antenna.pattern
    switching = site.switching.get(charger.id)
    return ChargerSpec(
        charger.id,
        charger.position,
        charger.frequency_hz,
        charger.levels_dbm,
        charger.radii_m,
        charger.alpha_w,
        charger.beta_m,
        AntennaSpec(
            antenna.aim,
            antenna.beam_width_deg,
            antenna.vertical_beam_width_deg,
            antenna.front_to_back_db,
            (pattern.horizontal_db, pattern.vertical_db) if pattern else None,
        ),
        charger.keep_out_m,
        charger.coherent_group,
        charger.energy_j,
        charger.supply_w,
        charger.supply_w_per_eirp_w,
        switching.interlock if switching else None,
    )


def _node(node: Node) -> NodeSpec:
    harvester = node.harvester
    return NodeSpec(
        node.id,
        node.position,
        harvester.gain_dbi,
        harvester.sensitivity_dbm,
        harvester.efficiency,
        node.capacity_j,
        node.initial_j,
        node.drain_w,
        node.boot_j,
    )
