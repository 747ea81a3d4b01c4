"""The controller joined to its drivers: bytes and time in, bytes and decisions out.

The daemon, the virtual-time bench and replay all drive this one object.
"""

import math

from lrec_ctl.control.controller import Controller
from lrec_ctl.control.journal import Journal
from lrec_ctl.control.router import DeviceRouter
from lrec_ctl.control.signals import (
    MQTT,
    Event,
    Input,
    LinkChanged,
    Output,
    Planned,
    Received,
    Request,
)
from lrec_ctl.control.snapshot import Snapshot, take_snapshot
from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.states import Latch, State
from lrec_ctl.safety.timing import TRANSIT_S
from lrec_ctl.site.model import Site


class Engine:
    def __init__(
        self,
        site: Site,
        now_s: float,
        latch: Latch | None = None,
        dry_run: bool = False,
        memory: Memory | None = None,
    ) -> None:
        self.site, self.dry_run = site, dry_run
        self._controller = Controller(site, now_s, latch, memory or Memory(), dry_run)
        self.router = DeviceRouter(site)

    @property
    def due_s(self) -> float:
        """When it next needs a `Tick`."""
        return self._controller.due_s

    @property
    def next_cycle_s(self) -> float:
        return self._controller.next_cycle_s

    @property
    def state(self) -> State:
        return self._controller.supervisor.state

    @property
    def latch(self) -> Latch | None:
        return self._controller.supervisor.latch

    @property
    def journal(self) -> Journal:
        """What the devices have said of themselves."""
        return self._controller.journal

    def memory(self, now_s: float) -> Memory:
        return self._controller.kernel.memory(now_s)

    def may_be_on(self, now_s: float) -> list[str]:
        fleet = self._controller.kernel.fleet
        return [
            name for name, b in zip(fleet.ids, fleet.bounds, strict=True) if b.may_emit_w(now_s)
        ]

    def probes_see_no_power(self, now_s: float) -> bool:
        """No reading that is still on its way can be of our field."""
        lag_s = max((probe.lag_s + TRANSIT_S for probe in self.site.scene.probes), default=0.0)
        lately = self._controller.kernel.probes.emissions.since(now_s - lag_s)
        return not self.may_be_on(now_s) and not any(on.may_w.any() for on in lately)

    def step(self, given: Input, now_s: float) -> list[Output]:
        """Packets come first in the result, so that an off is written before it is logged."""
        controller, router = self._controller, self.router
        waited_s = 0.0
        if type(given) is Received:
            router.receive(given.link, given.packet, now_s)
            waited_s = given.waited_s
        elif isinstance(given, LinkChanged):
            self._link_changed(given, now_s)
        elif isinstance(given, Planned):
            controller.take_plan(given, now_s)
        elif isinstance(given, Request):
            controller.request(given, now_s)
        else:
            if now_s >= controller.next_cycle_s:
                router.poll(now_s)
                fleet = controller.kernel.fleet
                if fleet.under_lease_test is not None:
                    router.query(fleet.ids[fleet.under_lease_test], now_s)
                self._settle(now_s, 0.0)
            controller.tick(now_s)
        self._settle(now_s, waited_s)
        if not (router.sends or controller.outputs):
            return []
        outputs: list[Output] = [*router.sends, *controller.outputs]
        router.sends.clear()
        controller.outputs.clear()
        return outputs

    def snapshot(self, now_s: float) -> Snapshot:
        return take_snapshot(self._controller, now_s)

    def _settle(self, now_s: float, waited_s: float) -> None:
        """Pass reports up and commands down until neither side has more."""
        controller, router = self._controller, self.router
        while router.reports or controller.kernel.commands:
            reports, router.reports = router.reports, []
            for report in reports:
                controller.report(report, now_s, waited_s)
            if controller.kernel.commands:
                for command in controller.take_commands():
                    router.command(command, now_s)

    def _link_changed(self, change: LinkChanged, now_s: float) -> None:
        controller = self._controller
        name = "the broker" if change.link == MQTT else change.link
        device_ids = self.router.device_ids(change.link, change.refused)
        if change.refused:
            controller.outputs.append(Event("link", change.why, "warning"))
            for device_id in device_ids:
                controller.journal.hint(device_id, change.why, math.inf)
            return
        if change.up:
            controller.outputs.append(Event("link", f"connected to {name}"))
            for device_id in device_ids:
                controller.journal.hint(device_id, "", -math.inf)
        else:
            why = f"no link to {name}: {change.why or 'it was lost'}"
            controller.outputs.append(Event("link", f"{why}; trying again", "warning"))
            controller.lose_touch(device_ids, why, now_s)
        self.router.link_changed(change.link, change.up, now_s)
