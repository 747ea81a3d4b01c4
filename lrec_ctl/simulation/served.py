"""A site's simulated devices on real ports and a real broker, for the ordinary drivers."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from lrec_ctl.simulation.room import room_spec, wire_privately
from lrec_ctl.site.model import Site
from lrec_ctl.site.rewrite import rewired_site_text
from lrec_ctl.storage.outputs import OutputFile
from lrec_ctl.storage.unmarked import starts_with
from lrec_profiles.errors import InputError
from lrec_sim.broker import Broker
from lrec_sim.scenario import Scenario
from lrec_sim.serve.server import Server
from lrec_sim.simulation import Simulation
from lrec_sim.spec import RoomSettings
from lrec_sim.truth import Truth

HEADING = "# Written by the lrec-ctl simulator. Its ports and broker last only while that runs.\n"


class ServedSite:
    """A context manager, whose methods suit any thread. The truth can still be read after it."""

    # Set on entry: the site with the private ports and broker.
    site: Site

    def __init__(
        self,
        site: Site,
        seed: int = 0,
        settings: RoomSettings | None = None,
        *,
        scenario: Scenario | None = None,
        broker: Broker | None = None,
    ) -> None:
        self._wired = wired = wire_privately(site)
        settings = settings or (scenario.settings if scenario else None)
        simulation = Simulation(room_spec(site), wired.devices, seed, settings, real_broker=True)
        if scenario:
            scenario.play(simulation)
        self.broker = (broker or Broker()) if wired.mqtt else None
        self.server = Server(simulation, self.broker)

    def __enter__(self) -> Self:
        addresses, wired = self.server.__enter__().addresses, self._wired
        devices = tuple(replace(d, port=addresses[d.port]) if d.port else d for d in wired.devices)
        self.site = replace(wired, devices=devices, simulated=True)
        if wired.mqtt and self.broker:
            self.site = replace(self.site, mqtt=replace(wired.mqtt, port=self.broker.port))
        return self

    def __exit__(self, *error: object) -> None:
        self.server.__exit__(*error)

    def inject(self, name: str, device: str | None = None, **params: Any) -> None:
        self.server.call(lambda simulation: simulation.inject(name, device, **params))

    def repair(self, name: str | None = None, device: str | None = None) -> None:
        self.server.call(lambda simulation: simulation.repair(name, device))

    def truth(self) -> Truth:
        """Its times are seconds after `server.started_s` on the monotonic clock."""
        return self.server.call(Simulation.truth)

    def write_site(self, path: Path, http_listen: str | None = None, force: bool = False) -> Path:
        """Write `site` as a file. Unforced, it replaces only an empty one, or one written so."""
        if self.site.path is None:
            raise InputError("this site was not loaded from a file, so it cannot be written out")
        ports = {device.id: device.port for device in self.site.devices if device.port}
        topics = {device.id: device.topic for device in self.site.devices if device.topic}
        url = self.broker.url if self.broker else None
        out = OutputFile(
            path,
            "sim",
            [".toml"],
            force=force,
            inputs=[self.site.path],
            is_unmarked_own=starts_with(HEADING),
        )
        text = rewired_site_text(self.site.path, ports, topics, url, http_listen)
        out.write(f"{HEADING}# {out.mark}\n{text}")
        return path
