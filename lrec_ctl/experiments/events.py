"""Checks timed events against a site, and changes the site by those that the controller is told."""

from dataclasses import replace
from typing import Any

from lrec_ctl.experiments.model import TimedEvent
from lrec_ctl.experiments.schema import EventTable
from lrec_ctl.physics.limits import Limit
from lrec_ctl.simulation.room import room_spec, wire_privately
from lrec_ctl.site.model import Site
from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, KeyPath, did_you_mean, quoted
from lrec_profiles.schema import Table
from lrec_sim.faults import KINDS, Fault, Targets

OPERATOR_EVENTS = ("stop", "resume")
# These change the site file, so the controller learns of them by a reload.
SITE_EVENTS = ("node-moved", "zone-limit")


def timed_events(
    document: Document, entries: list[EventTable], site: Site
) -> tuple[TimedEvent, ...]:
    """The sound events. The errors of the others are noted in the document."""
    if not entries:
        return ()
    targets = Targets(room_spec(site), {d.id: d for d in wire_privately(site).devices})
    found = (_event(document, ("event", i), entry, targets) for i, entry in enumerate(entries))
    return tuple(event for event in found if event)


def _event(
    document: Document, at: KeyPath, entry: EventTable, targets: Targets
) -> TimedEvent | None:
    name, kind = entry.name, KINDS.get(entry.name)
    params: dict[str, Any] = entry.model_extra or {}
    if kind is None and name not in OPERATOR_EVENTS:
        hint = did_you_mean(name, [*SITE_EVENTS, *OPERATOR_EVENTS, *KINDS])
        document.error((*at, "name"), f"unknown event {quoted(name)}{hint}")
        return None
    if entry.duration_s is not None and not (kind and kind.lasts):
        document.error((*at, "duration_s"), "this happens once; remove duration_s")
    if document.validate(kind.params if kind else Table, params, at) is None:
        return None
    faults: list[Fault] = []
    try:
        if kind:
            faults = targets.faults(name, entry.device, params)
        elif entry.device is not None:
            raise InputError("it is for the whole site; name no device")
    except InputError as error:
        document.error((*at, "zone" if "zone" in params else "device"), str(error))
        return None
    return TimedEvent(name, entry.at_s, entry.duration_s, faults)


def site_after(site: Site, event: TimedEvent) -> Site:
    """The site as its operator would rewrite it for one of the `SITE_EVENTS`."""
    scene, (fault,) = site.scene, event.faults
    if event.name == "zone-limit":
        name, limit = fault.params["zone"], Limit.flat(fault.params["w_m2"])
        zones = tuple(replace(z, limit=limit) if z.name == name else z for z in scene.zones)
        return replace(site, scene=replace(scene, zones=zones))
    position = fault.params["position"]
    nodes = tuple(replace(n, position=position) if n.id == fault.device else n for n in scene.nodes)
    link_gains = {link: gain for link, gain in scene.link_gains.items() if link[1] != fault.device}
    return replace(site, scene=replace(scene, nodes=nodes, link_gains=link_gains))
