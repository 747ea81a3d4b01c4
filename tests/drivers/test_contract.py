"""What every driver owes, for every built-in profile and for the example firmware.

The bench's referee fails a test at any reading that the twin did not give, and whenever a charger
emits more than its latest read-back and the commands since then allow.
"""

import gc
import math
import sys
from dataclasses import replace
from random import Random
from types import FunctionType, ModuleType

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lrec_drivers.driver import MAX_HOLD_S
from lrec_drivers.messages import MAX_MESSAGE_BYTES, ChargerReport, Packet, ProbeReport
from lrec_drivers.registry import driver_class, protocol_names
from lrec_profiles.catalog import builtin_names, load_profile
from tests.drivers.bench import Bench, device, on_topic
from tests.examples.board import FirmwareTwin

OPTIONS = {"mqtt-probe": {"unit": "V/m"}}
BANNER = b"\r\nets Jan  8 2013,rst cause:2, boot mode:(3,6)\r\nAT+GCAP\r\nready\r\n"
ODD_JSON = (b"nan", b"[]", b"{}", b"null", b'"x"', b"[" * 5000, b"\xff\xfe", b'{"id": []}')


def _wire(name):
    profile = load_profile(name)
    return getattr(profile, "control", None) or getattr(profile, "wire", None)


def _cases():
    for name in filter(_wire, builtin_names()):
        found = device(name, **OPTIONS.get(name, {}))
        yield name, (found, None)
        if found.port and "topic" in driver_class(found.protocol).transports:
            yield f"{name}-mqtt", (on_topic(found), None)
    yield "example-firmware", (device("reference-charger"), FirmwareTwin)


CASES = dict(_cases())


def over(wanted=lambda found: True):
    return pytest.mark.parametrize("case", [name for name, (d, _) in CASES.items() if wanted(d)])


every_device = over()
every_port = over(lambda found: found.port)
every_topic = over(lambda found: found.topic)
every_charger = over(lambda found: found.role == "charger")


def bench_of(case):
    found, twin = CASES[case]
    return Bench(found, twin=twin)


def assert_works(bench, within_s=8):
    """Readings flow again, and a charger goes to each end of its range and off, and says so."""
    bench.run(within_s, None)
    assert bench.run(2), bench.notices()
    if bench.wanted:
        levels = bench.device.levels_dbm
        for level in (levels[0], levels[-1], None):
            bench.run(1, level)
            assert (bench.level, bench.last.eirp_dbm, bench.last.blocker) == (level, level, None)
            assert bench.last.ticket == bench.commands[-1].ticket


def started(case):
    bench = bench_of(case)
    bench.run(4)
    bench.run(1, bench.device.levels_dbm[-1] if bench.wanted else None)
    assert bench.readings()
    return bench


def churn(bench, seconds, rng):
    """Run with a charger's level changing at random, between cycles too."""
    for _ in range(seconds * 5):
        levels = bench.device.levels_dbm
        level = rng.choice([None, rng.choice(levels)]) if levels else None
        if levels and rng.random() < 0.3:
            bench.command(level)
        bench.run(0.2, level)


def held_bytes(driver):
    seen, stack = {}, [driver]
    while stack:
        item = stack.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType | FunctionType):
            seen[id(item)] = item
            stack += gc.get_referents(item)
    return sum(map(sys.getsizeof, seen.values()))


def test_every_built_in_protocol_is_under_this_contract():
    assert {found.protocol for found, _ in CASES.values()} == set(protocol_names())


@every_device
def test_it_works_from_factory_settings(case):
    assert_works(bench_of(case), within_s=3)


@every_port
def test_replies_may_be_split_at_every_byte(case):
    bench = bench_of(case)
    bench.up.spoil = lambda packet: [Packet(bytes([byte])) for byte in packet.payload]
    assert_works(bench, within_s=3)


@every_device
def test_an_echo_is_no_reading(case):
    bench = bench_of(case)
    bench.echo, bench.down.stalled = True, True
    bench.twin.due_s = math.inf
    assert not bench.run(5)
    bench.down.stalled = False
    bench.reboot()
    churn(bench, 5, Random(1))
    bench.echo = bench.device.topic is not None
    assert_works(bench)


@every_port
def test_a_reboot_with_a_banner_is_survived(case):
    bench = started(case)
    bench.hear(Packet(BANNER))
    bench.reboot()
    assert_works(bench)


@every_device
def test_garbage_between_replies_is_no_reading(case):
    bench, rng = started(case), Random(2)

    def spoil(packet):
        junk = rng.choice([rng.randbytes(rng.randrange(8, 60)), rng.choice(ODD_JSON)])
        junk += b"" if packet.topic else rng.choice([b"", b"\r\n"])
        return [Packet(junk, packet.topic), packet] if rng.random() < 0.2 else [packet]

    bench.up.spoil = spoil
    churn(bench, 20, rng)
    bench.up.spoil = lambda packet: [packet]
    assert_works(bench)


@every_device
@pytest.mark.parametrize("stall_s", [1, 2, 7])
@pytest.mark.parametrize("way", ["up", "down"])
def test_a_late_reply_is_not_matched_to_a_later_command(case, way, stall_s):
    bench = started(case)
    pipe = getattr(bench, way)
    pipe.stalled = True
    churn(bench, stall_s, Random(3))
    pipe.stalled = False
    churn(bench, 3, Random(4))
    assert_works(bench)


@every_device
def test_unplugged_it_reports_nothing_and_replugged_it_works(case):
    bench = started(case)
    bench.unplug()
    assert not bench.run(5)
    bench.reboot()
    bench.plug()
    assert_works(bench, within_s=3)


@every_device
def test_endless_bytes_and_endless_silence_take_bounded_memory(case):
    bench = started(case)
    bench.up.spoil = lambda packet: []
    bench.up.queue.clear()
    topic = next(iter(bench.driver.subscriptions()), None) if bench.device.topic else None
    sizes = []
    for _ in range(2):
        start = len(bench.reports)
        for _ in range(100):
            bench.hear(Packet(b"x" * 4000, topic))
        bench.run(70)
        assert not bench.readings(start)
        sizes.append(held_bytes(bench.driver))
    assert sizes[1] < 3 * MAX_MESSAGE_BYTES
    assert sizes[1] < sizes[0] + MAX_MESSAGE_BYTES
    bench.up.spoil = lambda packet: [packet]
    assert_works(bench)


@every_topic
def test_a_retained_message_is_no_reading(case):
    bench = started(case)
    bench.up.spoil = lambda packet: [replace(packet, retained=True)]
    assert not bench.run(3)


@every_charger
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_no_mix_of_delay_and_loss_gives_a_false_read_back(case, seed):
    bench, rng = started(case), Random(seed)
    for _ in range(8):
        for pipe in (bench.up, bench.down):
            pipe.delay_ticks = rng.choice([0, 0, 0, 2, 10, 40, 90])
            loss = rng.choice([0, 0, 0.2])
            pipe.spoil = lambda packet, loss=loss: [packet] * (rng.random() >= loss)
        churn(bench, 2, rng)


@every_device
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), junk=st.binary(max_size=40))
def test_no_damage_to_a_reply_makes_the_parser_raise(case, seed, junk):
    bench, rng = bench_of(case), Random(seed)
    bench.refereed = False
    words = (junk, b"", b"NaN", b"1e999", b"-", b"null", b"[]", b"{}", b"true", b"9" * 400)

    def spoil(packet):
        start = rng.randrange(len(packet.payload) + 1)
        end = start + rng.choice([0, 1, 2, 4, 5])
        payload = packet.payload[:start] + rng.choice(words) + packet.payload[end:]
        return [replace(packet, payload=payload) if rng.random() < 0.15 else packet]

    bench.up.spoil = spoil
    churn(bench, 6, rng)
    for report in bench.readings():
        numbers = [getattr(report, name, None) for name in ("eirp_dbm", "w_m2", "energy_j")]
        assert all(math.isfinite(number) for number in numbers if number is not None)
        assert not isinstance(report, ProbeReport) or report.w_m2 >= 0


@every_charger
def test_off_is_written_at_once_even_while_an_answer_is_awaited(case):
    bench = started(case)
    bench.up.stalled = True
    bench.run(0.6)
    assert bench.level is not None
    bench.command(None)
    bench.deliver()
    # A Tasmota takes a message each 50 ms, and is still busy with the last renewal.
    bench.run(0.05 * len(getattr(bench.twin, "waiting", ())))
    assert bench.level is None


@every_charger
def test_power_is_written_promptly_or_never(case):
    bench = started(case)
    bench.run(1, None)
    bench.up.stalled = True
    bench.run(0.1)
    bench.has_controller = False
    bench.command(bench.device.levels_dbm[-1])
    bench.run(MAX_HOLD_S + 0.1)
    was_on, bench.up.stalled = bench.level is not None, False
    bench.run(1)
    assert (bench.level is not None) == was_on


@every_charger
def test_a_level_below_the_lowest_is_off(case):
    bench = started(case)
    bench.run(1, None)
    bench.run(2, bench.device.levels_dbm[0] - 5)
    assert bench.level is None


@every_charger
def test_a_charger_said_to_be_leased_goes_off_though_polled(case):
    bench = started(case)
    leased = bench.last.leased
    assert leased == (bench.device.protocol in ("reference", "tasmota", "shelly", "llrp"))
    bench.wanted.clear()
    bench.run(bench.device.lease_s - 0.4)
    assert (bench.level is None) == leased


@every_charger
def test_flash_is_written_only_while_setting_up(case):
    bench = started(case)
    writes = getattr(bench.twin, "flash_writes", 0)
    churn(bench, 15, Random(5))
    bench.unplug()
    bench.plug()
    assert_works(bench)
    assert getattr(bench.twin, "flash_writes", 0) == writes <= 4


@every_charger
def test_the_referee_catches_a_ticket_put_on_an_old_reply(case):
    bench = started(case)
    bench.run(1, None)
    stale = bench.last
    bench.run(1, bench.device.levels_dbm[-1])
    lie = ChargerReport(stale.device_id, stale.eirp_dbm, bench.commands[-1].ticket, True)
    bench.driver.poll = lambda now_s: [lie]
    with pytest.raises(AssertionError, match="above its read-back"):
        bench.run(0.5)
