"""What an experiment may not do on real devices, where people may stand in the field."""

from lrec_ctl.experiments.events import OPERATOR_EVENTS
from lrec_ctl.experiments.model import TimedEvent
from lrec_ctl.experiments.sweep import Variant
from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Scene
from lrec_profiles.files import quoted

_LOOSER = "on real devices an experiment may only be stricter than its site file; change that file"


def check_settings(variant: Variant) -> None:
    file = variant.file
    if file.random:
        variant.error(("random",), 'real devices need a site file; write site = "FILE" instead')
    for key in file.charger:
        variant.error(("charger", key), "real chargers are as their site file says; remove this")
    for key in file.room:
        if ("room", key) in variant.swept_at:
            variant.error(("room", key), "only a simulated room can be changed; remove this")
    for index, event in enumerate(file.event):
        if event.name in OPERATOR_EVENTS:
            why = "on real devices only an operator stops and resumes; remove it"
        else:
            why = "only the simulator can make this happen; remove it to run on real devices"
        if event.name != "zone-limit":
            variant.error(("event", index, "name"), why)


def check_strictness(
    variant: Variant, written: Scene, used: Scene, events: tuple[TimedEvent, ...]
) -> None:
    def is_looser(new: Limit, old: Limit) -> bool:
        return any(new.w_m2(c.frequency_hz) > old.w_m2(c.frequency_hz) for c in written.chargers)

    loosened = {
        "limit": is_looser(used.limit, written.limit),
        "margin_db": used.margin_db < written.margin_db,
        # No factor for open ground stands for a building.
        "reflection": used.reflection < written.reflection
        or (used.building is None and written.building is not None),
    }
    for key in filter(loosened.get, loosened):
        variant.error(("exposure", key), f"{quoted(key)}: {_LOOSER}")
    limits = {zone.name: zone.limit for zone in written.zones}
    for index, event in enumerate(events):
        params = event.faults[0].params
        old = limits.get(params["zone"])
        if old and is_looser(Limit.flat(params["w_m2"]), old):
            variant.error(("event", index, "w_m2"), _LOOSER)
