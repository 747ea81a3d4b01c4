"""All the chargers: what each was told, what it may be emitting, and whether it may have power."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.control.ledger import Ledger
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.safety.lease_test import LeaseTest
from lrec_ctl.site.model import Site, Switching
from lrec_drivers.messages import ChargerReport, PowerCommand
from lrec_profiles.power import describe, to_dbm


@dataclass(frozen=True, slots=True)
class Survey:
    """The chargers at one instant."""

    may_emit_w: Floats
    surely_emits_w: Floats
    obeys: Bools
    # It obeys, and nothing of its own keeps it off.
    ready: Bools


class Fleet:
    def __init__(self, site: Site, now_s: float) -> None:
        self.ids = [charger.id for charger in site.scene.chargers]
        self.index = {name: index for index, name in enumerate(self.ids)}
        self.table = PowerLevels(site.scene.chargers)
        self.switching = [site.switching.get(name, Switching()) for name in self.ids]
        self.ledgers = [
            Ledger(charger.levels_dbm[-1], switching, site.control, now_s)
            for charger, switching in zip(site.scene.chargers, self.switching, strict=True)
        ]
        self.levels: Ints = np.zeros(len(self.ids), dtype=np.intp)
        self._dwell_until_s = [-math.inf] * len(self.ids)
        self._ticket = 0
        # The latest lease on trial.
        self.lapse: LeaseTest | None = None

    def survey(self, now_s: float) -> Survey:
        ledgers = self.ledgers
        return Survey(
            np.array([ledger.may_emit_w(now_s) for ledger in ledgers], dtype=float),
            np.array([ledger.surely_emits_w(now_s) for ledger in ledgers], dtype=float),
            np.array([ledger.obeys(now_s) for ledger in ledgers], dtype=bool),
            np.array([self._is_ready(index, now_s) for index in range(len(ledgers))], dtype=bool),
        )

    def command(self, index: int, level: int, now_s: float) -> PowerCommand:
        self.spoil_lapse(self.ids[index], "it had to be commanded")
        if level and not self.levels[index]:
            self._dwell_until_s[index] = now_s + self.switching[index].min_dwell_s
        self.levels[index] = level
        self._ticket += 1
        command = PowerCommand(self.ids[index], self.table.dbm(index, level), self._ticket)
        self.ledgers[index].issue(command, now_s)
        return command

    @property
    def lapsing(self) -> int | None:
        """The charger whose lease is being left to run out."""
        return None if self.lapse is None or self.lapse.is_over else self.lapse.charger

    def let_lapse(self, name: str, watch_s: float, now_s: float) -> None:
        if self.lapsing is not None:
            return
        index = self.index[name]
        ledger = self.ledgers[index]
        if self.switching[index].leased and ledger.surely_emits_w(now_s):
            self.lapse = LeaseTest(index, now_s, *ledger.let_lapse(now_s), watch_s)
        else:
            self.lapse = LeaseTest(index, now_s, now_s, now_s, 0.0).spoilt("it was not on a lease")

    def spoil_lapse(self, name: str, why: str) -> None:
        if (
            self.lapse is not None
            and not self.lapse.is_over
            and self.ids[self.lapse.charger] == name
        ):
            self.lapse = self.lapse.spoilt(why)

    def follow_lapse(self, report: ChargerReport, now_s: float) -> None:
        if self.lapse is not None and self.lapsing == self.index[report.device_id]:
            self.lapse = self.lapse.hearing(report, now_s)

    def review_lapse(self, now_s: float) -> None:
        """At its end the charger is no longer ready, and so is commanded off."""
        lapse = self.lapse
        if lapse is not None and not lapse.is_over and lapse.is_complete(now_s):
            self.lapse = replace(lapse, is_over=True)
            went_dark = lapse.dark_s is not None and not lapse.overstayed
            self.ledgers[lapse.charger].end_lapse(went_dark, now_s)

    def may_be_on(self, now_s: float) -> list[str]:
        pairs = zip(self.ids, self.ledgers, strict=True)
        return [name for name, ledger in pairs if ledger.may_emit_w(now_s)]

    def trouble(self, index: int, now_s: float, hint: str) -> str | None:
        """What is wrong with a charger itself, if anything."""
        ledger = self.ledgers[index]
        if ledger.is_faulty(now_s):
            text = ledger.fault
        elif not ledger.obeys(now_s):
            text = "not heard from yet" if ledger.heard_s is None else "does not answer"
            text += f" ({hint or ledger.blocker})" if hint or ledger.blocker else ""
        else:
            return ledger.blocker
        if eirp_w := ledger.may_emit_w(now_s):
            for_good = ledger.dark_by_s() == math.inf
            until = "it reads back off" if for_good else "its lease is over"
            text += f"; counts as {describe(to_dbm(eirp_w))} until {until}"
        return text

    def is_dwelling(self, index: int, now_s: float) -> bool:
        return now_s < self._dwell_until_s[index] and not self.levels[index]

    def _is_ready(self, index: int, now_s: float) -> bool:
        ledger = self.ledgers[index]
        return (
            ledger.obeys(now_s)
            and ledger.blocker is None
            and not ledger.is_faulty(now_s)
            and not self.is_dwelling(index, now_s)
        )
