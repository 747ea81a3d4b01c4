"""The real recorder, thread and all, following the engine on virtual time."""

import csv
import io
import threading

from lrec_ctl.control.signals import LatchChanged
from lrec_ctl.daemon.state_format import StoredState
from lrec_ctl.gateway.history.database import reading
from lrec_ctl.gateway.history.export import write_csv
from lrec_ctl.gateway.history.period import period_in
from lrec_ctl.gateway.history.recorder import Recorder
from lrec_ctl.gateway.history.summary import summarise
from tests.rooms import Bench

START_S = 1_700_000_000.0


class Taped(Bench):
    """The wall clock reads `offset_s` at the virtual time 0."""

    def __init__(self, folder, data=None, offset_s=START_S, **options):
        super().__init__(data, **options)
        self.folder, self.offset_s = folder, offset_s
        self.keeps_pace = True
        self.latches = type("Latches", (), {})()
        self.latches.state = StoredState(latch=None, changed_at=offset_s)
        self.recorder = Recorder(folder, self.latches, lambda: self.offset_s)
        self.recorder.site_loaded(self.snapshot())
        self._published = None
        self.listeners.append(self._follow)

    @property
    def wall_s(self):
        return self.now_s + self.offset_s

    def _follow(self, given, now_s, outputs):
        for output in outputs:
            if isinstance(output, LatchChanged):
                self.latches.state = StoredState(latch=output.latch, changed_at=self.wall_s)
        self.recorder.stepped(given, now_s, outputs)
        mark = (self.engine.next_cycle_s, self.engine.state)
        if mark != self._published or any(getattr(o, "kind", "") == "zone" for o in outputs):
            self._published = mark
            self.recorder.cycled(self.snapshot())
            if self.keeps_pace and self.recorder._work.qsize() > 20:
                self.settle()

    def settle(self):
        """Wait until the recorder's thread has done all that it was given."""
        done = threading.Event()
        self.recorder._work.put(done.set)
        assert done.wait(60)

    def end(self):
        self.settle()
        self.recorder.close()
        self.recorder._thread.join()
        return self.folder


def summary_of(folder, start_s=None, end_s=None):
    with reading(folder) as db:
        return summarise(db, period_in(db, start_s, end_s))


def rows_of(folder, table):
    out = io.StringIO()
    with reading(folder) as db:
        write_csv(db, table, period_in(db, None, None), out)
    return list(csv.DictReader(io.StringIO(out.getvalue())))


def holes(summary):
    return [(gap.reason, round(gap.length_s)) for gap in summary.gaps if gap.probe is None]
