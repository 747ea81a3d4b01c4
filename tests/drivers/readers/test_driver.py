"""The driver against the twin: the lease, the power table, and what others left on the reader."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lrec_drivers.messages import MAX_MESSAGE_BYTES, ChargerReport, Packet
from lrec_sim.twins._llrp_codec import frame, status, tlv, u16, u32
from tests.drivers.bench import Bench, device, running
from tests.drivers.readers.sites import kinds_in

START, RESET = 22, 3


def endless_rospec(port=1):
    """Starts when enabled, never ends, and leaves the power to the reader."""
    boundary = tlv(178, tlv(179, b"\1"), tlv(182, bytes(5)))
    step = tlv(183, u16(1, port), tlv(184, bytes(5)), tlv(186, u16(1), b"\1"))
    return frame(20, 1, tlv(177, u32(99), bytes(2), boundary, step)) + frame(24, 2, u32(99))


def greeting(code):
    return Packet(frame(63, 0, tlv(246, tlv(129, bytes(8)), tlv(256, u16(code)))))


def fresh(**options):
    bench = Bench(device("llrp-reader", **options))
    bench.refereed = False
    return bench, bench.twin.hardware


def levels_emitted(bench):
    return bench._emitted[bench.device.id] - {None}


def test_nothing_is_sent_before_the_greeting_unless_none_comes():
    bench, _ = fresh()
    bench.up.queue.clear()
    bench.run(0.8)
    assert not bench.down.log
    bench.run(2, 20)
    assert bench.level == 20


def test_the_carrier_breaks_once_a_second_and_the_lease_is_kept():
    bench = running("llrp-reader")
    sent = len(bench.down.log)
    bench.run(10)
    assert kinds_in(bench.down.log[sent:]).count(START) == 10
    bench.unplug()
    bench.run(1.9)
    assert bench.level == 36
    bench.run(1.1)
    assert bench.level is None


def test_a_query_reads_back_and_renews_nothing():
    bench = running("llrp-reader")
    bench.wanted.clear()
    seen = []
    for _ in range(7):
        bench._from_driver(bench.driver.query("d", bench.now_s))
        seen += [report.eirp_dbm for report in bench.run(0.5)]
    assert seen == [36] * 5 + [None] * 2


def test_a_reader_that_outruns_its_duration_is_turned_off_and_barred():
    bench = running("llrp-reader")
    bench.twin._ends_s, bench.wanted = 1e9, {}
    bench.run(4)
    bench._from_driver(bench.driver.query("d", bench.now_s))
    bench.run(0.1)
    assert bench.level is None
    bench.wanted = {"d": 36}
    bench.run(10)
    assert (bench.level, bench.last.leased, bench.last.barred) == (None, False, True)


def test_a_level_between_two_of_the_table_is_rounded_down():
    bench = running("llrp-reader")
    bench.run(1, 26.24)
    assert bench.level == bench.last.eirp_dbm == 26


def test_the_index_and_the_hop_table_are_the_readers_own():
    bench, reader = fresh()
    reader.powers_dbm = {400 - 3 * dbm: float(dbm) for dbm in range(5, 34)}
    reader.hop_table_id, reader.maker = 0, 161
    bench.run(3, 21)
    assert levels_emitted(bench) == {21}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"powers_dbm": {i: 9.0 + i for i in range(1, 19)}}, "set max_eirp_dbm = 33"),
        ({"powers_dbm": {i: 10.5 + i for i in range(30)}}, "10 dBm is not among them"),
        ({"channels_khz": [865_700, 866_300]}, "865.7 to 866.3 MHz, are not within"),
        ({"gains_dbi": {1: 9}}, "a gain of 9 dB, and the site counts 6"),
        ({"ports": 0}, "only 0 antenna ports"),
        ({"low_duty_cycle": True, "reset": lambda: None}, "low duty cycle mode is on"),
    ],
)
def test_a_reader_that_is_not_what_the_site_says_gets_no_power(change, reason):
    bench, reader = fresh()
    vars(reader).update(change)
    bench.run(8, 26)
    assert reason in bench.last.blocker
    assert not levels_emitted(bench)


def test_another_reader_at_the_address_is_neither_powered_nor_reset():
    bench, reader = fresh(identity="00:16:25:FF")
    reader.identity = b"\1\2"
    bench.run(8, 26)
    assert "the reader's id is 0102" in bench.last.blocker
    assert not {START, RESET} & set(kinds_in(bench.down.log))
    bench, _ = fresh(identity="00:16:25:FF")
    bench.run(2, 26)
    assert bench.level == 26


@pytest.mark.parametrize("takes_id_0", [True, False])
def test_what_another_client_left_is_cleared(takes_id_0):
    bench, reader = fresh()
    bench.unplug()
    bench.tell_twin(endless_rospec())
    reader.low_duty_cycle, reader.outputs[2], bench.twin.access_specs = True, 0x80, 1
    bench.run(1)
    assert bench.level == 36
    if not takes_id_0:
        move = bench.twin._move
        bench.twin._move = lambda kind, spec_id, now_s: spec_id and move(kind, spec_id, now_s)
    bench.plug()
    bench.run(0.2)
    assert (bench.level, reader.low_duty_cycle, reader.outputs[2]) == (None, False, 0)
    assert bench.twin.access_specs == 0
    bench.run(2, 20)
    assert bench.level == 20


@pytest.mark.parametrize("port", [1, 4])
def test_a_foreign_rospec_on_any_port_counts_at_full_power_and_is_deleted(port):
    bench, _ = fresh()
    bench.run(1.2)
    bench.tell_twin(endless_rospec(port))
    first = bench.run(0.6)[0]
    assert (first.eirp_dbm, first.leased) == (36, False)
    assert "ROSpec 99, which is not ours" in first.blocker
    assert bench.twin.spec is None


@pytest.mark.parametrize(
    ("meddle", "named"),
    [
        (lambda r: setattr(r, "low_duty_cycle", True), "the configuration of antenna 1"),
        (lambda r: r.default_index.update({2: 5}), "the configuration of antenna 2"),
        (lambda r: r.outputs.update({3: 0x80}), "output pin 3"),
        (lambda r: r.gains_dbi.update({1: 2}), "the gain of antenna 1"),
        (lambda r: r.powers_dbm.update({82: 30.25}), "its power table or region"),
    ],
)
def test_a_setting_changed_while_running_ends_the_power_by_name(meddle, named):
    bench = running("llrp-reader")
    meddle(bench.twin.hardware)
    bench.run(2.5)
    assert bench.level is None
    assert f"{named} was changed" in bench.notices()
    bench.run(7.2)
    assert bench.level == 36
    assert not bench.twin.hardware.low_duty_cycle


@pytest.mark.parametrize(
    ("ours", "kept"),
    [
        (u16(224, 10), u16(225, 10)),
        (u16(1, 1, 41), u16(1, 1, 42)),
        (u16(182, 9) + b"\1", u16(182, 9) + b"\0"),
        (u16(179, 5) + b"\0", u16(179, 5) + b"\1"),
    ],
    ids=["default power", "higher power", "no duration", "starts itself"],
)
def test_a_rospec_that_the_reader_did_not_keep_as_sent_is_never_started(ours, kept):
    bench, _ = fresh()
    bench.down.spoil = lambda packet: [Packet(packet.payload.replace(ours, kept))]
    bench.run(8, 26)
    assert "changed the power or duration" in bench.last.blocker
    assert not levels_emitted(bench)


def test_a_refusal_is_shown_in_the_readers_words():
    bench, _ = fresh()
    bench.down.spoil = lambda p: [Packet(p.payload.replace(u16(1, 1, 41), u16(7, 1, 41)))]
    bench.run(3, 26)
    assert "refused ADD_ROSPEC: status 301 no such hop table" in bench.last.blocker


def test_a_reader_that_another_client_holds_counts_as_on():
    bench, _ = fresh()
    bench.up.queue.clear()
    bench.hear(greeting(2))
    bench.run(3, 20)
    assert (bench.last.eirp_dbm, bench.last.leased, bench.down.log) == (36, False, [])
    assert "another client" in bench.last.blocker


def test_keepalives_are_answered_and_tags_and_events_change_nothing():
    bench = running("llrp-reader")
    bench.hear(Packet(frame(61, 5, tlv(240, b"\x8d" + bytes(12))) + greeting(4).payload))
    bench.hear(Packet(frame(62, 77)))
    assert bench.down.log[-1].payload == frame(72, 77)
    assert {report.eirp_dbm for report in bench.run(2)} == {36}
    assert not bench.notices()


@pytest.mark.parametrize("delay_ticks", [3, 12])
def test_power_holds_on_a_slow_link(delay_ticks):
    bench = running("llrp-reader")
    bench.up.delay_ticks = bench.down.delay_ticks = delay_ticks
    bench.run(3, 20)
    reports = bench.run(10)
    assert len(reports) >= 10
    assert {report.eirp_dbm for report in reports} == {20}


@settings(max_examples=60)
@given(
    damage=st.sampled_from(["truncated", "cut inside", "oversized", "unknown"]),
    reply=st.sampled_from([11, 12, 13, 30, 36]),
    number=st.integers(0, 2**31),
    was_on=st.booleans(),
)
def test_a_truncated_oversized_or_unknown_message_gives_no_power(damage, reply, number, was_on):
    bench = Bench(device("llrp-reader"))
    if was_on := was_on and reply in (11, 12, 36):
        bench.run(1.2, 26)
    unknown = [kind for kind in range(1023) if kind > 100 or kind < 11]

    def spoil(packet):
        data = packet.payload
        if kinds_in([packet]) != [reply]:
            return [packet]
        if damage == "truncated":
            return [Packet(data[: number % len(data)])]
        if damage == "cut inside":  # With a header to suit, but short of a whole status.
            return [Packet(frame(reply, int.from_bytes(data[6:10]), status()[: number % 8]))]
        if damage == "oversized":
            return [Packet(data[:2] + u32(MAX_MESSAGE_BYTES + 1 + number) + data[6:])]
        return [Packet(u16(0x400 + unknown[number % len(unknown)]) + data[2:])]

    bench.up.spoil = spoil
    bench.run(5, 26)
    for _ in range(8):
        bench.run(0.5)
        assert bench.level is None
    assert was_on or not levels_emitted(bench)
    assert "reader" in bench.notices()


class TestSeveralPorts:
    @pytest.fixture
    def bench(self):
        bench = Bench(device("llrp-reader", "a"), device("llrp-reader", "b", antenna=3))
        bench.refereed = False
        bench.run(1)
        bench.wanted = {"a": 20, "b": 30}
        bench.run(2)
        return bench

    def watch(self, bench, seconds):
        seen = []
        for _ in range(round(seconds * 50)):
            bench.run(0.02)
            seen.append(tuple(bench.emitting.values()))
        return seen

    def test_they_take_turns_and_each_is_read_back_at_its_full_level(self, bench):
        start = len(bench.reports)
        assert set(self.watch(bench, 5)) == {(20, None), (None, 30), (None, None)}
        said = [replace(report, ticket=0) for report in bench.readings(start)]
        assert said == [ChargerReport("a", 20, 0, True), ChargerReport("b", 30, 0, True)] * 10

    def test_commands_for_one_never_renew_the_other(self, bench):
        del bench.wanted["b"]
        bench.run(2.6)
        seen = self.watch(bench, 3)
        assert (20, None) in seen
        assert not any(b for _, b in seen)

    @pytest.mark.parametrize("level", [None, 17])
    def test_one_comes_down_at_once_between_cycles_and_the_other_comes_back(self, bench, level):
        bench.run(0.2)
        bench.command(level, "a")
        bench.wanted["a"] = level
        seen = self.watch(bench, 2)
        assert not any(a == 20 for a, _ in seen[2:])
        assert (None, 30) in seen[-25:]
