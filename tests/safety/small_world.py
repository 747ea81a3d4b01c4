"""Two chargers, one probe and one zone round the real kernel, and a search of all that can happen.

The chargers follow the reference protocol. The field is worked out here, apart from the model.
"""

import hashlib
import io
import math
import pickle
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from lrec_ctl.safety.certified_plan import CertifiedPlan
from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.kernel import Kernel
from lrec_ctl.safety.verifier import PlanVerifier
from lrec_ctl.site.load import site_from_data
from lrec_drivers.messages import ChargerReport, ProbeReport

CYCLE_S, LEASE_S, STALE_S = 1.0, 2.0, 1.5
LIMIT_W_M2, ZONE_LIMIT_W_M2, BUDGET = 0.12, 0.04, 10**-0.1
# Both hang 1 m above the worst point, where the probe is. One at 30 dBm gives 66% of the site's
# limit, and one at 24 dBm 50% of the zone's.
LEVELS_DBM, W_M2_PER_W = (24.0, 30.0), 1 / (4 * math.pi)
IDS, EMPTY = ("c1", "c2"), frozenset({"all"})
# More messages than this to or from one charger are lost, the oldest first.
IN_FLIGHT = 2
PLANS = {"c1": (2, 0), "c2": (0, 2), "unsafe": (2, 2)}


@cache
def scene():
    floor = [[0, 0], [2, 0], [2, 2], [0, 2]]
    data = {
        "version": 1,
        "site": {"area": floor},
        "exposure": {"limit": f"{LIMIT_W_M2} W/m2", "reflection": 1},
        "zone": [
            {"name": "all", "area": floor, "limit": f"{ZONE_LIMIT_W_M2} W/m2"}
            | {"sensors": ["r1"], "vacant_after_s": 1}
        ],
        "presence": [{"id": "r1", "profile": "reference-presence", "stale_s": STALE_S}],
        "charger": [{"id": n, "profile": "reference-charger", "position": [1, 1, 3]} for n in IDS],
        "probe": [
            {"id": "p1", "profile": "reference-probe", "position": [1, 1, 2], "stale_s": STALE_S}
        ],
    }
    whole = site_from_data(data, Path.cwd()).scene
    few = (replace(c, levels_dbm=LEVELS_DBM, radii_m=(1.0, 2.0)) for c in whole.chargers)
    return replace(whole, chargers=tuple(few))


def w_m2(powers_dbm):
    return W_M2_PER_W * sum(10 ** (dbm / 10) / 1000 for dbm in powers_dbm if dbm is not None)


@dataclass
class Charger:
    boot: int = 0
    ticket: int = 0
    eirp_dbm: float | None = None
    until_s: float = 0.0
    # (ticket, level, deadline, boot), and (ticket, level).
    commands: tuple = ()
    replies: tuple = ()
    told_dbm: float | None = None


class Breach(AssertionError):
    pass


class World:
    """It starts in an empty room, with c1 at its top level."""

    def __init__(self):
        rules = [ChargerRules(LEVELS_DBM[-1], LEASE_S, 1.5 * CYCLE_S)] * 2
        self.kernel, self.now_s = Kernel(scene(), rules, 0.0), 0.0
        verifier, table = PlanVerifier(scene()), self.kernel.fleet.table

        def plan(levels, vacant):
            certificate = verifier.verify(levels, vacant)[1]
            return CertifiedPlan(np.array(levels), np.zeros(2, int), certificate, table, vacant)

        self.plans = {name: plan(levels, EMPTY) for name, levels in PLANS.items()}
        self.chargers = [Charger(), Charger()]
        self.probe_read_s = self.said_empty_s = -math.inf
        self.is_entered = False
        self.kernel.selector.adopt(plan((1, 0), frozenset()))
        self.new_plan("c1")
        for _ in range(12):
            self.cycle()
            for index in (0, 1):
                self.deliver(index, 0, True)
        assert [charger.eirp_dbm for charger in self.chargers] == [30, None]

    def moves(self):
        yield from (("cycle", *how) for how in [(), ("probe",), ("sensor",), ("c2",), ("unsafe",)])
        yield ("pass_time",)
        held = self.kernel.selector.vacant_plan
        yield from (("new_plan", name) for name, plan in self.plans.items() if plan is not held)
        if not self.is_entered:
            yield ("enter",)
        for index, charger in enumerate(self.chargers):
            if charger.eirp_dbm is not None or charger.commands:
                yield ("reboot", index)
            for which in range(len(charger.commands)):
                yield from (("deliver", index, which, heard) for heard in (True, False))
            yield from (("hear", index, which) for which in range(len(charger.replies)))

    def cycle(self, failing=None):
        """The probe or the sensor may be silent, or a faulty selector ask for any plan."""
        self.pass_time()
        if failing != "probe":
            self.probe_read_s = self.now_s
            reading = ProbeReport("p1", w_m2(charger.eirp_dbm for charger in self.chargers))
            self.kernel.read_probe(reading, self.now_s, self.now_s)
        if failing != "sensor":
            self.said_empty_s = -math.inf if self.is_entered else self.now_s
            self.kernel.occupancy.add("r1", self.is_entered, self.now_s)
        self._decide(True, PLANS.get(failing))

    def pass_time(self):
        self.now_s += CYCLE_S
        for charger in self.chargers:
            charger.eirp_dbm = charger.eirp_dbm if charger.until_s > self.now_s else None

    def new_plan(self, name):
        self.kernel.selector.adopt(self.plans[name])
        self._decide(False)

    def enter(self):
        self.is_entered = True

    def reboot(self, index):
        charger = self.chargers[index]
        charger.boot, charger.ticket, charger.eirp_dbm = charger.boot + 1, 0, None

    def deliver(self, index, which, is_heard):
        charger = self.chargers[index]
        ticket, eirp_dbm, until_s, boot = charger.commands[which]
        charger.commands = charger.commands[:which] + charger.commands[which + 1 :]
        is_valid = boot == charger.boot and ticket > charger.ticket and until_s > self.now_s
        if eirp_dbm is None or is_valid:
            charger.ticket = max(ticket, charger.ticket)
            charger.eirp_dbm, charger.until_s = eirp_dbm, until_s
        charger.replies = (*charger.replies, (charger.ticket, charger.eirp_dbm))[-IN_FLIGHT:]
        if is_heard:
            self.hear(index, len(charger.replies) - 1)

    def hear(self, index, which):
        charger = self.chargers[index]
        ticket, eirp_dbm = charger.replies[which]
        charger.replies = charger.replies[:which] + charger.replies[which + 1 :]
        report = ChargerReport(IDS[index], eirp_dbm, ticket or None, True)
        self.kernel.fleet.read_back(report, self.now_s)
        self._decide(False)

    def check(self):
        """Also of what the commands under way could still make of the field."""
        worst_dbm = []
        for charger in self.chargers:
            live = [
                eirp_dbm
                for ticket, eirp_dbm, until_s, boot in charger.commands
                if boot == charger.boot and ticket > charger.ticket and until_s > self.now_s
            ]
            worst_dbm.append(max(filter(None, [charger.eirp_dbm, *live]), default=None))
        if w_m2(worst_dbm) > BUDGET * LIMIT_W_M2:
            raise Breach("over the budget")

    def _decide(self, renew, asked=None):
        kernel = self.kernel
        kernel.review(True, self.now_s)
        if asked is not None:
            kernel.selector.choose = lambda *_: np.array(asked)
        kernel.command(np.ones(2, bool), renew, self.now_s)
        vars(kernel.selector).pop("choose", None)
        commands, kernel.commands = kernel.commands, []
        for command in commands:
            charger = self.chargers[IDS.index(command.device_id)]
            sent = (command.ticket, command.eirp_dbm, self.now_s + LEASE_S, charger.boot)
            charger.commands = (*charger.commands, sent)[-IN_FLIGHT:]
            charger.told_dbm = command.eirp_dbm
        told_w_m2 = w_m2(charger.told_dbm for charger in self.chargers)
        if told_w_m2 and self.now_s - self.probe_read_s >= STALE_S:
            raise Breach("power with no fresh reading")
        if told_w_m2 > BUDGET * ZONE_LIMIT_W_M2 and self.now_s - self.said_empty_s >= STALE_S:
            raise Breach("over the zone's budget with no fresh word that it is empty")


class _Copier:
    """Pickles a world, but for the parts that never change."""

    def __init__(self, world):
        kernel = world.kernel
        self._fixed = [kernel.field, kernel.fleet.table, kernel.probes.limits, kernel.probes.guards]
        self._fixed += [world.plans, *world.plans.values(), kernel.selector.occupied_plan]
        self._fixed += [*scene().probes, *scene().zones, *scene().presence]
        self._ids = {id(part): index for index, part in enumerate(self._fixed)}

    def dump(self, world):
        pickler = pickle.Pickler(file := io.BytesIO())
        pickler.persistent_id = lambda part: self._ids.get(id(part))
        pickler.dump(world)
        return file.getvalue()

    def load(self, data):
        unpickler = pickle.Unpickler(io.BytesIO(data))
        unpickler.persistent_load = self._fixed.__getitem__
        return unpickler.load()


def search(depth, may_make=lambda move: True):
    """The number of states within `depth` moves. Raises `Breach` with the moves that led to it."""
    start = World()
    copier, deepest = _Copier(start), {}

    def visit(data, world, path):
        for move in list(filter(may_make, world.moves())):
            after = copier.load(data)
            try:
                getattr(after, move[0])(*move[1:])
                after.check()
            except Breach as breach:
                raise Breach(f"{breach} after {[*path, move]}") from None
            left, dumped = depth - len(path) - 1, copier.dump(after)
            key = hashlib.blake2b(dumped, digest_size=12).digest()
            if deepest.get(key, -1) < left:
                deepest[key] = left
                if left:
                    visit(dumped, after, [*path, move])

    visit(copier.dump(start), start, [])
    return len(deepest)
