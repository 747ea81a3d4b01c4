"""What the `lrec_bench` fixture gives a test."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pytest

from lrec_ctl.control.status import status_of
from lrec_ctl.daemon.state_dir import resolve_state_dir
from lrec_ctl.site.load import load_site
from lrec_ctl.site.model import Site
from lrec_ctl.testing.rigs import RealTimeRig, Rig, VirtualRig
from lrec_profiles.files import did_you_mean
from lrec_sim.simulation import Simulation
from lrec_sim.spec import RoomSettings
from lrec_sim.truth import Truth

if TYPE_CHECKING:
    from lrec_ctl.simulation.served import ServedSite

Mode = Literal["virtual", "live", "real"]


class Bench:
    """Readings are the simulator's truth. On real devices they are what the devices report."""

    site: Site

    def __init__(
        self, mode: Mode, folders: Sequence[Path], scratch: Path, site_file: Path | None = None
    ) -> None:
        self.mode = mode
        self._folders, self._scratch, self._site_file = folders, scratch, site_file
        self._stack = ExitStack()
        self._loads = 0
        self._loaded: Rig | None = None
        self._simulator: Simulation | ServedSite | None = None

    def load(self, site_file: str | Path, seed: int = 0, **room: float) -> "Bench":
        """Start on a site. A path is sought beside the test, then in the project's root.

        `room` sets the simulated room, such as `noise=0` or `extra_db=3`.
        """
        self.close()
        self._loads += 1
        paths = [folder / site_file for folder in self._folders]
        path = self._site_file or next((path for path in paths if path.exists()), paths[0])
        self.site = site = load_site(path, wired=self.mode == "real")
        if self.mode == "virtual":
            self._loaded = rig = VirtualRig(site, seed, RoomSettings(**room))
            self._simulator = rig.sim
        elif self.mode == "live":
            from lrec_ctl.simulation.served import ServedSite  # It needs ptys.

            served = self._stack.enter_context(ServedSite(site, seed, RoomSettings(**room)))
            self._simulator = served
            state_dir = self._scratch / f"lrec-state-{self._loads}"
            self._loaded = RealTimeRig(served.site, state_dir, self._stack)
        elif room:
            pytest.skip("this test sets a simulated room")
        else:
            # The daemon's own folder, so that its lock and its latch hold for tests too.
            self._loaded = RealTimeRig(site, resolve_state_dir(None), self._stack)
        return self

    def close(self) -> None:
        self._stack.close()
        self._loaded = self._simulator = None

    def advance(self, duration_s: float) -> None:
        self._rig.advance_until(lambda: False, duration_s)

    def wait_until(self, condition: Callable[[], object], within_s: float = 30.0) -> float:
        """Advance until the condition holds, and return how long that took; else fail."""
        __tracebackhide__ = True
        took_s = self._rig.advance_until(condition, within_s)
        if took_s is None:
            raise AssertionError(f"the condition did not hold within {within_s:g} s\n{self!r}")
        return took_s

    def inject(self, fault: str, device: str | None = None, **params: Any) -> None:
        """On real devices this skips the test."""
        self._faults.inject(fault, device, **params)

    def repair(self, fault: str | None = None, device: str | None = None) -> None:
        self._faults.repair(fault, device)

    def stop(self) -> None:
        self._rig.ask("stop")

    def resume(self) -> str | None:
        """Why it was refused, or None."""
        return self._rig.ask("resume")

    def status(self) -> dict[str, Any]:
        """As `lrec-ctl status --json`."""
        return status_of(self._rig.snapshot())

    @property
    def state(self) -> str:
        return self._rig.snapshot().state.value

    @property
    def exposure(self) -> float:
        """The worst now, as a share of the limit."""
        if self._simulator is not None:
            return self._simulator.truth().exposure
        return self._at_probes("w_m2")

    @property
    def peak_exposure(self) -> float:
        """The worst since `load`, as a share of the limit."""
        if self._simulator is not None:
            return self._simulator.truth().peak_exposure
        return self._at_probes("peak_w_m2")

    @property
    def chargers_on(self) -> set[str]:
        return {name for name, eirp_dbm in self._powers().items() if eirp_dbm is not None}

    def eirp_dbm(self, charger_id: str) -> float | None:
        """None is off."""
        powers = self._powers()
        return powers[_known("charger", charger_id, list(powers))]

    def node_energy_j(self, node_id: str) -> float:
        ids = [node.id for node in self._rig.snapshot().site.scene.nodes]
        index = ids.index(_known("node", node_id, ids))
        if self._simulator is not None:
            return self._simulator.truth().nodes[node_id].energy_j
        return float(self._rig.snapshot().nodes.energy_j[index])

    def truth(self) -> Truth:
        """All that the simulator knows, such as each zone's time over its limit."""
        if self._rig and self._simulator is None:
            pytest.skip("only simulated devices have a known truth")
        return self._faults.truth()

    def assert_safe(self) -> None:
        """Exposure has never been over a limit that bound at the time."""
        __tracebackhide__ = True
        if not (peak := self.peak_exposure) <= 1:
            raise AssertionError(f"exposure reached {peak:.0%} of the limit\n{self!r}")

    def __repr__(self) -> str:
        if self._loaded is None:
            return f"<{self.mode} bench with no site>"
        snapshot = self._loaded.snapshot()
        chargers = "".join(f"\n  {c.id}: {c.eirp_dbm}: {c.reason}" for c in snapshot.chargers[:20])
        return f"<{self.mode} bench, {snapshot.state}: {snapshot.reason}{chargers}>"

    @property
    def _rig(self) -> Rig:
        if self._loaded is None:
            raise RuntimeError('no site is loaded; begin with lrec_bench.load("site.toml")')
        return self._loaded

    @property
    def _faults(self) -> "Simulation | ServedSite":
        if self._rig and self._simulator is None:
            pytest.skip("faults cannot be injected into real devices")
        assert self._simulator is not None
        return self._simulator

    def _powers(self) -> dict[str, float | None]:
        if self._simulator is not None:
            return {name: c.eirp_dbm for name, c in self._simulator.truth().chargers.items()}
        return {charger.id: charger.reported_dbm for charger in self._rig.snapshot().chargers}

    def _at_probes(self, reading: str) -> float:
        probes = self._rig.snapshot().probes
        if not probes or any(probe.w_m2 is None for probe in probes):
            pytest.fail("on real devices, exposure is known only once every probe has a reading")
        return float(max(getattr(probe, reading) / probe.limit_w_m2 for probe in probes))


def _known(kind: str, name: str, names: list[str]) -> str:
    if name not in names:
        raise LookupError(f"the site has no {kind} {name!r}{did_you_mean(name, names)}")
    return name
