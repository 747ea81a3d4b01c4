"""Routes packets to drivers and commands to devices: one driver for each port or topic."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from lrec_ctl.control import wording
from lrec_ctl.control.signals import MQTT, Send
from lrec_ctl.safety.chargers.interlock import Interlock
from lrec_ctl.site.model import Site
from lrec_drivers.driver import Driver, Output
from lrec_drivers.messages import ChargerReport, Notice, Packet, PowerCommand, Report
from lrec_drivers.registry import driver_class
from lrec_profiles.device import Device


class DeviceRouter:
    """Its methods leave packets in `sends`, and what the devices said in `reports`."""

    def __init__(self, site: Site) -> None:
        self.sends: list[Send] = []
        self.reports: list[Report] = []
        groups: dict[tuple[str, str | None, str], list[Device]] = defaultdict(list)
        for device in site.devices:
            if device.port or device.topic:
                groups[device.port or MQTT, device.topic, device.protocol].append(device)
        self.drivers: dict[str, list[Driver]] = {}
        self._by_topic: dict[str, list[Driver]] = {}
        self._by_charger: dict[str, tuple[str, Driver]] = {}
        for (link, _, protocol), devices in groups.items():
            self._add(link, driver_class(protocol)(devices))
        self._up: set[str] = set()
        # Most drivers of nodes only listen, and there may be thousands of them.
        self._polled = [
            (link, driver)
            for link, drivers in self.drivers.items()
            for driver in drivers
            if type(driver).poll is not Driver.poll
        ]
        chargers = {d.id: d for d in site.devices if d.role in ("charger", "interlock")}
        self._interlocks: dict[str, Interlock] = {}
        for name, switching in site.switching.items():
            if switching.interlock is not None:
                levels_dbm, top_dbm = chargers[name].levels_dbm, switching.uncapped_dbm
                range_dbm = levels_dbm[0], levels_dbm[-1] if top_dbm is None else top_dbm
                switch = chargers[switching.interlock]
                interlock = Interlock(
                    name, switch.id, range_dbm, switch.levels_dbm[-1], wording.fault
                )
                self._interlocks[name] = self._interlocks[switching.interlock] = interlock

    def topics(self) -> tuple[list[str], list[str]]:
        """The topics that safety depends on, and those of nodes alone."""
        vital, of_nodes = [], []
        for topic, drivers in self._by_topic.items():
            if all(device.role == "node" for driver in drivers for device in driver.devices):
                of_nodes.append(topic)
            else:
                vital.append(topic)
        return vital, of_nodes

    def device_ids(self, link: str, topics: tuple[str, ...] = ()) -> list[str]:
        """Those on a link, or on some of its topics. An interlock stands for its charger."""
        drivers = self.drivers.get(link, [])
        if topics:
            drivers = [driver for topic in topics for driver in self._by_topic.get(topic, ())]
        names = (device.id for driver in drivers for device in driver.devices)
        return [self._interlocks[n].charger_id if n in self._interlocks else n for n in names]

    def link_changed(self, link: str, up: bool, now_s: float) -> None:
        if not up:
            self._up.discard(link)
            return
        self._up.add(link)
        for driver in self.drivers.get(link, ()):
            self._run(link, driver, now_s, driver.connected)

    def receive(self, link: str, packet: Packet, now_s: float) -> None:
        drivers = (
            self.drivers.get(link) if packet.topic is None else self._by_topic.get(packet.topic)
        )
        for driver in drivers or ():
            self._run(link, driver, now_s, driver.receive, packet)

    def poll(self, now_s: float) -> None:
        for link, driver in self._polled:
            if link in self._up:
                self._run(link, driver, now_s, driver.poll)

    def command(self, command: PowerCommand, now_s: float) -> None:
        interlock = self._interlocks.get(command.device_id)
        for part in (command,) if interlock is None else interlock.command(command, now_s):
            self._command_device(part, now_s)

    def query(self, charger_id: str, now_s: float) -> None:
        """Ask what holds a charger's lease for a read-back, and renew nothing."""
        if (interlock := self._interlocks.get(charger_id)) is not None:
            self._command_device(interlock.repeat_level(), now_s)
            charger_id = interlock.switch_id
        link, driver = self._by_charger[charger_id]
        if link in self._up:
            self._run(link, driver, now_s, driver.query, charger_id)

    def _add(self, link: str, driver: Driver) -> None:
        self.drivers.setdefault(link, []).append(driver)
        for topic in driver.subscriptions() if link == MQTT else ():
            self._by_topic.setdefault(topic, []).append(driver)
        for device in driver.devices:
            if device.role in ("charger", "interlock"):
                self._by_charger[device.id] = (link, driver)

    def _command_device(self, command: PowerCommand, now_s: float) -> None:
        link, driver = self._by_charger[command.device_id]
        if link in self._up:
            self._run(link, driver, now_s, driver.command, command)

    def _run(
        self, link: str, driver: Driver, now_s: float, method: Callable[..., Output], *args: object
    ) -> None:
        try:
            output = method(*args, now_s)
        except Exception as error:  # One driver's bug must not keep off from the other devices.
            output = [
                Notice(device.id, f"its driver failed: {error!r}") for device in driver.devices
            ]
        for item in output:
            if isinstance(item, Packet):
                self.sends.append(Send(link, item))
            elif self._interlocks and item.device_id in self._interlocks:
                self._through_interlock(self._interlocks[item.device_id], item, now_s)
            else:
                self.reports.append(item)

    def _through_interlock(self, interlock: Interlock, report: Report, now_s: float) -> None:
        is_switch = report.device_id == interlock.switch_id
        if isinstance(report, Notice) and is_switch:
            self.reports.append(Notice(interlock.charger_id, f"interlock: {report.text}"))
        elif not isinstance(report, ChargerReport):
            self.reports.append(report)
        elif is_switch:
            named = replace(report, blocker=report.blocker and f"interlock: {report.blocker}")
            self.reports.append(interlock.switch_read_back(named, now_s))
        elif isinstance(result := interlock.level_read_back(report, now_s), PowerCommand):
            self._command_device(result, now_s)
        elif result is not None:
            self.reports.append(result)
