"""The real engine and drivers against the simulator, on virtual time."""

import math
from collections.abc import Callable

from lrec_ctl.control.engine import Engine
from lrec_ctl.control.plan_jobs import run_job
from lrec_ctl.control.reload import WIND_DOWN, Reload
from lrec_ctl.control.signals import (
    MQTT,
    Input,
    LatchChanged,
    LinkChanged,
    MemoryChanged,
    Output,
    PlanJob,
    Planned,
    Received,
    Request,
    Send,
    Tick,
)
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.planning.occupancy import ByOccupancy
from lrec_ctl.planning.planners import make_planner
from lrec_ctl.planning.request import Planner
from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.states import Latch
from lrec_ctl.safety.verifier import PlanVerifier
from lrec_ctl.simulation.room import RoomSettings, simulate, wire_privately
from lrec_ctl.site.model import Site
from lrec_drivers.messages import Packet
from lrec_sim.simulation import Delivery, Message

Listener = Callable[[Input, float, list[Output]], None]

TICK = Tick()


class VirtualBench:
    """The same site, seed and calls give the same run. A plan takes `plan_s` of virtual time."""

    def __init__(
        self,
        site: Site,
        seed: int = 0,
        settings: RoomSettings | None = None,
        planner: Planner | None = None,
        plan_s: float = 0.1,
    ) -> None:
        self.site = wire_privately(site)
        self.sim = simulate(self.site, seed, settings)
        self._seed = seed
        self.planner = planner or self._planner_of(site)
        self.plan_s = plan_s
        self.listeners: list[Listener] = []
        self.latch: Latch | None = None
        self.memory = Memory()
        self.engine = Engine(self.site, self.now_s)
        self._verifier = self._verifier_of(site)
        self._planned: Planned | None = None
        self._planned_s = math.inf
        self._links_up: dict[str, bool] = {}
        self._halted_s: float | None = None
        # What a frozen daemon will find waiting; None once it is killed.
        self._unread: list[Delivery] | None = None
        self._reload: Reload | None = None
        self._next_planner = self.planner
        self._on_reload: list[Callable[[], object]] = []

    @property
    def now_s(self) -> float:
        return self.sim.now_s

    def snapshot(self) -> Snapshot:
        return self.engine.snapshot(self.now_s)

    def advance(self, duration_s: float) -> None:
        end_s = self.now_s + duration_s
        while self._turn(end_s):
            pass

    def advance_until(self, condition: Callable[[], object], within_s: float) -> float | None:
        """How long it took for the condition to hold, or None if it did not in time."""
        start_s = self.now_s
        while not condition():
            if not self._turn(start_s + within_s):
                return None
        return self.now_s - start_s

    def request(self, request: Request) -> list[Output]:
        return self._step(request)

    def reload(
        self, site: Site, planner: Planner | None = None, then: Callable[[], object] | None = None
    ) -> None:
        """It happens as time advances, and `then` hears of it. The room is not changed."""
        self._reload = Reload.begin(wire_privately(site), self.engine, self.now_s)
        self._next_planner = planner or self._planner_of(site)
        self._on_reload += [then] if then else []
        self._step(WIND_DOWN)

    def kill(self) -> None:
        """The daemon dies without a word. Only what it stored outlives it."""
        self._reload = None
        self._halted_s, self._unread, self._planned_s = self.now_s, None, math.inf

    def freeze(self) -> None:
        if self._halted_s is None:
            self._halted_s, self._unread = self.now_s, []

    def revive(self, site: Site | None = None) -> None:
        """Thaw a frozen daemon, or after a kill start a new one, on `site` if that is given."""
        halted_s, unread = self._halted_s, self._unread
        if halted_s is None:
            return
        self._halted_s = None
        if unread is None:
            planner = self.planner if site is None else self._planner_of(site)
            site = self.site if site is None else wire_privately(site)
            memory = self.memory.after(self.now_s - halted_s)
            self._start(Engine(site, self.now_s, self.latch, memory=memory), planner)
        else:
            self._deliver(unread, waited_s=self.now_s - halted_s)

    def _turn(self, end_s: float) -> bool:
        """Go to the next instant with work. False if there is none up to `end_s`."""
        sim = self.sim
        own_s = math.inf if self._halted_s is not None else min(self.engine.due_s, self._planned_s)
        next_s = min(sim.due_s, own_s)
        deliveries = sim.advance(min(next_s, end_s))
        if self._halted_s is not None:
            self._links_up |= {link: up for link, up in deliveries if isinstance(up, bool)}
            if self._unread is not None:
                self._unread += deliveries
        elif deliveries:
            self._deliver(deliveries, waited_s=0.0)
        elif self._planned is not None and self._planned_s <= sim.now_s:
            self._planned_s = math.inf
            self._step(self._planned)
        elif own_s <= sim.now_s:
            self._step(TICK)
        if self._reload is not None and self._halted_s is None:
            self._try_reload(self._reload)
        return next_s <= end_s

    def _try_reload(self, reload: Reload) -> None:
        if reload.is_due(self.engine, self.now_s):
            self._reload, waiting, self._on_reload = None, self._on_reload, []
            self._start(reload.successor(self.engine, self.now_s), self._next_planner)
            for then in waiting:
                then()

    def _start(self, engine: Engine, planner: Planner) -> None:
        if engine.site.scene is not self.site.scene:
            self._verifier = self._verifier_of(engine.site)
        self.engine, self.site, self.planner = engine, engine.site, planner
        self.memory, self._planned_s = engine.memory(self.now_s), math.inf
        self._deliver(list(self._links_up.items()), waited_s=0.0)

    def _planner_of(self, site: Site) -> Planner:
        name = site.control.planner
        return ByOccupancy(site.scene, lambda scene: make_planner(name, scene, self._seed))

    def _verifier_of(self, site: Site) -> PlanVerifier:
        return PlanVerifier(site.scene)

    def _deliver(self, deliveries: list[Delivery], waited_s: float) -> None:
        for link, item in deliveries:
            if isinstance(item, bool):
                self._links_up[link] = item
                self._step(LinkChanged(link, item))
                if item and link == MQTT:
                    self._deliver([(link, message) for message in self.sim.retained()], 0.0)
            else:
                self._step(
                    Received(link, Packet(item.payload, item.topic, item.retained), waited_s)
                )

    def _step(self, given: Input) -> list[Output]:
        now_s = self.sim.now_s
        outputs = self.engine.step(given, now_s)
        for output in outputs:
            if isinstance(output, Send):
                packet = output.packet
                self.sim.send(output.link, Message(packet.payload, packet.topic, packet.retained))
            elif isinstance(output, PlanJob):
                self._planned = run_job(output, self.planner.plan, self._verifier.verify)
                self._planned_s = now_s + self.plan_s
            elif isinstance(output, LatchChanged):
                self.latch = output.latch
            elif isinstance(output, MemoryChanged):
                self.memory = output.memory
        for listener in self.listeners:
            listener(given, now_s, outputs)
        return outputs
