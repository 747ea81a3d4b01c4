"""The change from one site file to another, for the daemon and for virtual time alike."""

from dataclasses import dataclass

from lrec_ctl.control.engine import Engine
from lrec_ctl.control.signals import Request
from lrec_ctl.site.model import Site

WIND_DOWN = Request("wind-down", "a reload")


@dataclass(frozen=True, slots=True)
class Reload:
    """Step `WIND_DOWN`, go on until it `is_due`, and then run the `successor`.

    All goes off at once, so a tighter limit binds at once. A reload is never refused: what has not
    confirmed off by the deadline is handed on, and the successor waits it out.
    """

    site: Site
    deadline_s: float

    @classmethod
    def begin(cls, site: Site, engine: Engine, now_s: float) -> "Reload":
        return cls(site, now_s + engine.site.control.reload_within_s)

    def is_due(self, engine: Engine, now_s: float) -> bool:
        """A late reading of the old field would trip a tighter limit for nothing."""
        return now_s >= self.deadline_s or engine.probes_see_no_power(now_s)

    def successor(self, engine: Engine, now_s: float) -> Engine:
        return Engine(self.site, now_s, engine.latch, engine.dry_run, engine.memory(now_s))
