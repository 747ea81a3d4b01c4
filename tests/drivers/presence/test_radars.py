"""Hi-Link's radars. The frames are those of the maker's manuals and of others' logs."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_ctl.commissioning.captures import decode_capture
from lrec_drivers.messages import Notice, Packet, PresenceReport
from tests.drivers.bench import Bench, device
from tests.drivers.sensing.rig import Transcript, decoded, notices

LD2410, LD2450 = "hilink-ld2410", "hilink-ld2450"
BOTH = bytes.fromhex("F4F3F2F1 0D00 02AA 03 4600 64 3800 64 2900 5500 F8F7F6F5")
NOBODY = bytes.fromhex("F4F3F2F1 0D00 02AA 00 4500 3E 0000 3A 0000 5500 F8F7F6F5")
STILL = bytes.fromhex("F4F3F2F1 0D00 02AA 02 5100 00 0000 3B 0000 5500 F8F7F6F5")
TARGET = bytes.fromhex("AAFF0300 0E03 B186 1000 4001") + bytes(16) + b"\x55\xcc"
NO_TARGET = TARGET[:4] + bytes(24) + TARGET[-2:]
THIRD_SLOT = TARGET[:4] + bytes(16) + TARGET[4:12] + TARGET[-2:]
FRAMES = {
    LD2410: {BOTH: True, NOBODY: False, STILL: True},
    LD2450: {TARGET: True, NO_TARGET: False, THIRD_SLOT: True},
}
radars = pytest.mark.parametrize("profile", FRAMES)


def states(reports):
    return [report.occupied for report in reports if isinstance(report, PresenceReport)]


def message(text):
    return bytes.fromhex(f"FDFCFBFA {text} 04030201")


def bench_of(profile, settings=(), **options):
    bench = Bench(device(profile, **options))
    bench.somebody = False
    vars(bench.twin).update(settings)
    return bench


def test_decode_gives_every_field(tmp_path, capsys):
    for profile, data in ((LD2410, BOTH + NOBODY + STILL), (LD2450, TARGET + NO_TARGET)):
        (tmp_path / "capture").write_bytes(data)
        decode_capture(profile, str(tmp_path / "capture"), [], 915, None)
    records = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [list(record.values()) for record in records[:3]] == [
        ["presence", True, True, True, 0.70, 100, 0.56, 100, 0.41],
        ["presence", False, False, False, 0.69, 62, 0.0, 58, 0.0],
        ["presence", True, False, True, 0.81, 0, 0.0, 59, 0.0],
    ]
    target = {"x_m": -0.782, "y_m": 1.713, "speed_m_s": -0.16, "resolution_m": 0.32}
    assert [(r["occupied"], r["targets"]) for r in records[3:]] == [(True, [target]), (False, [])]


@radars
@given(data=st.data(), chunk_bytes=st.integers(1, 70))
def test_frames_are_found_split_at_any_byte_and_amid_noise(profile, data, chunk_bytes):
    frames = st.sampled_from(list(FRAMES[profile]))
    cut = st.builds(lambda frame, end: frame[:end], frames, st.integers(1, 20))
    parts = data.draw(st.lists(st.tuples(st.binary(max_size=9) | cut, frames), max_size=6))
    stream = b"".join(noise + frame for noise, frame in parts)
    talk = Transcript(device(profile, check_settings=False))
    live = [
        r for i in range(0, len(stream), chunk_bytes) for r in talk.hear(stream[i:][:chunk_bytes])
    ]
    for reports in (live, decoded(device(profile), stream, chunk_bytes)):
        assert states(reports) == [FRAMES[profile][frame] for _, frame in parts]
        assert bool(notices(reports)) == any(noise for noise, _ in parts)


@pytest.mark.parametrize("frame", [NOBODY[:8] + b"\x80" + NOBODY[9:], NOBODY[:-1], NO_TARGET])
def test_a_spoilt_frame_or_another_radars_counts_as_occupied(frame):
    reports = Transcript(device(LD2410, check_settings=False)).hear(frame * 3)
    assert not states(reports) and "occupied" in notices(reports)


def test_the_settings_are_asked_for_as_the_manual_shows():
    talk = Transcript(device(LD2450))
    talk.connect(sends=message("0400 FF00 0100"))
    assert not talk.hear(NO_TARGET)
    talk.hear(message("0800 FF01 0000 0100 4000"), sends=message("0200 A000"))
    talk.hear(message("0C00 A001 0000 0000 0201 1624 0622"), sends=message("0200 C100"))
    answer = message("1E00 C101 0000 0100 E803 E803 18FC 8813" + "00" * 16)
    talk.hear(answer, sends=message("0200 FE00"))
    assert '"only 1000,1000,-1000,5000"' in notices(talk.hear(message("0400 FE01 0000")))
    assert not states(talk.hear(NO_TARGET)) and states(talk.hear(TARGET)) == [True]
    assert states(decoded(device(LD2450), NO_TARGET + answer + NO_TARGET + TARGET)) == [False, True]


@pytest.mark.parametrize(
    ("profile", "settings"),
    [(LD2450, {}), (LD2410, {}), (LD2410, {"engineering": True}), (LD2410, {"firmware": (1, 7)})],
)
def test_an_empty_room_is_reported_without_a_gap_or_a_notice(profile, settings):
    bench = bench_of(profile, settings)
    for _ in range(24):
        assert set(states(bench.run(0.5))) == {False}
    assert not bench.notices()
    bench.somebody = True
    assert states(bench.run(0.3))[-1]


@radars
def test_the_stream_is_never_stopped_while_somebody_is_in_view(profile):
    bench = Bench(device(profile))
    bench.somebody = True
    bench.run(1)
    sent = len(bench.down.log)
    bench.run(20)
    assert len(bench.down.log) == sent


HIDING = [
    (LD2410, {"gate_m": 0.2, "person_m": (0, 3)}, "beyond 1.6 m", {"range_m": 1.6}),
    (LD2410, {"last_still_gate": 2}, "still gate, 2, hides everybody beyond 1.5 m", {"range_m": 1}),
    (LD2410, {"last_moving_gate": 7}, "beyond 5.25 m", {"range_m": 5.25}),
    (LD2410, {"moving_thresholds": [20] * 8 + [100]}, "100 at gate 8", {"range_m": 5}),
    (LD2410, {"still_thresholds": [70] * 9}, "still threshold of 70", {"max_threshold": 70}),
    (LD2450, {"filter_type": 1}, "zone filter", {"zone_filter": "only"}),
    (
        LD2450,
        {"filter_type": 2, "zones": [(-900, 0, 900, 2000)]},
        "zone filter",
        {"zone_filter": "except -900,0,900,2000"},
    ),
]


@pytest.mark.parametrize(("profile", "settings", "said", "accepting"), HIDING)
def test_a_setting_that_hides_people_ends_empty_until_it_is_undone_or_accepted(
    profile, settings, said, accepting
):
    bench = bench_of(profile, settings)
    assert not bench.run(7) and said in bench.notices()
    bench = bench_of(profile)
    factory = {name: getattr(bench.twin, name) for name in settings}
    assert bench.run(1)
    vars(bench.twin).update(settings)
    bench.run(5)
    assert said in bench.notices() and not bench.run(7)
    vars(bench.twin).update(factory)
    assert bench.run(6)
    assert bench_of(profile, settings, **accepting).run(1)


def test_a_filter_that_is_set_over_somebody_gives_no_word_of_empty():
    bench = Bench(device(LD2450))
    bench.somebody = True  # The referee fails any report of "empty".
    bench.run(10)
    bench.twin.filter_type = 1
    assert not bench.run(3) and "zone filter" in bench.notices()


@radars
def test_a_radar_that_cannot_be_asked_is_never_empty_unless_the_site_accepts_that(profile):
    for options in ({}, {"check_settings": False}):
        bench = bench_of(profile, **options)
        bench.down.stalled = True
        assert bool(bench.run(5)) == bool(options) == ("RX pin" not in bench.notices())


@radars
def test_a_radar_that_was_left_in_configuration_mode_streams_again(profile):
    bench = bench_of(profile)
    bench.run(1)
    bench.tell_twin(message("0400 FF00 0100"))
    assert bench.twin.due_s == math.inf
    assert bench.run(6)


def test_noise_is_a_notice_while_the_settings_are_read_too():
    talk = Transcript(device(LD2410))
    talk.connect(sends=message("0400 FF00 0100"))
    begun = message("0800 FF01 0000 0100 4000")
    assert not talk.hear(NOBODY[:9] + begun, sends=message("0200 A000"))
    assert isinstance(talk.driver.receive(Packet(b"?" + NOBODY), talk.now_s)[0], Notice)
