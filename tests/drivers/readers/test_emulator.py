"""The driver on a real socket, against llrpkit's emulator. That has no timer, so no lease."""

import asyncio
import threading
import time
from dataclasses import replace

import pytest
from llrpkit.emulator import LLRPEmulator

from lrec_drivers.links.link import LinkState
from lrec_drivers.links.pool import LinkPool
from lrec_drivers.links.serial_link import SerialLink
from lrec_drivers.messages import ChargerReport, Identity, Packet, PowerCommand
from lrec_drivers.protocols.llrp import LlrpDriver
from tests.drivers.bench import device


@pytest.fixture
def emulator():
    loop, reader = asyncio.new_event_loop(), LLRPEmulator(host="127.0.0.1", port=0)
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    asyncio.run_coroutine_threadsafe(reader.start(), loop).result(10)
    yield reader
    asyncio.run_coroutine_threadsafe(reader.stop(), loop).result(10)
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


class Client:
    def __init__(self, emulator, lease_s=3.0):
        self.driver = LlrpDriver([replace(device("llrp-reader"), lease_s=lease_s)])
        self.pool = LinkPool({"reader": SerialLink(f"socket://127.0.0.1:{emulator.port}")})
        self.reports, self.ticket = [], 0

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.pool.close()

    def until(self, condition, level=None, only_query=False):
        deadline_s, cycle_s = time.monotonic() + 20, 0
        while (now_s := time.monotonic()) < deadline_s:
            output = []
            if now_s > cycle_s:
                cycle_s, self.ticket = now_s + 0.1, self.ticket + 1
                output += self.driver.poll(now_s)
                command = PowerCommand("d", level, self.ticket)
                if only_query:
                    output += self.driver.query("d", now_s)
                else:
                    output += self.driver.command(command, now_s)
            if self._pass_on(output, condition):
                return
            for arrival in self.pool.wait(0.02):
                if not isinstance(arrival.item, LinkState):
                    output = self.driver.receive(arrival.item, time.monotonic())
                else:
                    output = self.driver.connected(time.monotonic()) if arrival.item.up else []
                if self._pass_on(output, condition):
                    return
        raise AssertionError(self.reports[-5:])

    def _pass_on(self, output, condition):
        self.pool.send("reader", *(item for item in output if isinstance(item, Packet)))
        self.reports += [item for item in output if not isinstance(item, Packet)]
        return any(isinstance(item, ChargerReport) and condition(item) for item in output)

    def reach(self, level):
        self.until(lambda r: r.ticket and (r.eirp_dbm, r.blocker) == (level, None), level)


def test_it_sets_levels_renews_and_goes_off(emulator):
    with Client(emulator) as client:
        for level in (16, 36, 27):
            client.reach(level)
            assert emulator._scan_profile().power_dbm == level - 6
        renewed_s = time.monotonic() + 1.2
        client.until(lambda report: time.monotonic() > renewed_s and report.eirp_dbm == 27, 27)
        client.reach(None)
        assert not emulator._rospecs
    (identity,) = (report for report in client.reports if not isinstance(report, ChargerReport))
    assert isinstance(identity, Identity) and "21 levels from 10 to 30 dBm" in identity.text


def test_its_missing_timer_is_found_out(emulator):
    with Client(emulator, lease_s=0.5) as client:
        client.reach(20)
        client.until(lambda report: report.barred and not report.leased, only_query=True)
        client.until(lambda report: report.eirp_dbm is None, 20)
        assert not emulator._rospecs


def test_a_second_client_is_told_why_it_is_refused(emulator):
    with Client(emulator) as first:
        first.reach(None)
        with Client(emulator) as second:
            second.until(lambda report: "another client" in report.blocker, 20)
        assert not emulator._rospecs
