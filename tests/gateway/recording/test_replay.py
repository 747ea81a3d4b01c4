import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from lrec_ctl.gateway.recording.replay import replay
from lrec_ctl.gateway.recording.writer import RecordingWriter
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.site.load import load_site
from lrec_profiles.errors import InputError
from tests.live import Gateway, lrec_ctl, wait_for
from tests.rooms import room_data, site_of


def record(path, site, lead_s=3.0):
    bench = VirtualBench(site)
    with closing(RecordingWriter(path)) as writer:
        writer.site_loaded(bench.snapshot())
        bench.listeners.append(writer.stepped)
        bench.advance(lead_s)
        bench.sim.inject("probe-reads", w_m2=7.25)
        bench.advance(1.5)
    return path


@pytest.fixture
def recording(tmp_path):
    return record(tmp_path / "run.jsonl", site_of())


def test_a_real_run_with_a_trip_replays_to_the_same_decisions(tmp_path):
    path = tmp_path / "run.jsonl"
    with Gateway(tmp_path) as gateway:
        gateway.start("--record", path).charging()
        gateway.served.inject("probe-reads", "p1", w_m2=0.9)
        wait_for(lambda: gateway.status()["state"] == "tripped")
        gateway.process.terminate()
        gateway.process.wait()
    result = lrec_ctl("replay", path, "--json")
    outcome = json.loads(result.stdout)
    assert (result.returncode, outcome["same"], outcome["trips"]) == (0, True, 1)
    assert outcome["decisions"] >= 6 and outcome["simulated"]


def test_binary_protocols_and_plugs_replay_too(tmp_path):
    site = load_site(Path(__file__).parents[3] / "examples/powercast-lab.toml")
    outcome = replay(record(tmp_path / "run.jsonl", site, lead_s=15))
    assert (outcome.trips, outcome.differences) == (1, [])
    assert outcome.decisions > 2


def test_format_version_1_replays():
    outcome = replay(Path(__file__).with_name("version-1.jsonl"))
    assert (outcome.trips, outcome.cuts, outcome.final_state) == (1, [], "tripped")
    assert not outcome.simulated


def test_other_readings_show_as_a_difference_with_its_line(recording):
    lines = recording.read_text().splitlines()
    number = next(n for n, line in enumerate(lines, 1) if '"state": "tripped"' in line)
    recording.write_text("\n".join(lines).replace("7.25", "0.25"))
    result = lrec_ctl("replay", recording)
    assert result.returncode == 1
    assert f"{recording}:{number}: at 3." in result.stdout
    assert "recorded: tripped" in result.stdout


def test_a_recorded_plan_is_certified_again_for_another_site(recording):
    data = room_data()
    data["exposure"]["reflection"] = 4
    first = replay(recording, site_of(data)).differences[0]
    assert (first.recorded[0]["charger"], first.replayed) == ("c1", [])


@pytest.mark.parametrize("tail", [b"", b"\0" * 99])
def test_a_cut_off_recording_replays_up_to_the_cut_and_can_be_added_to(recording, tail):
    data = recording.read_bytes()
    cut = data[: data.index(b"7.25")]
    recording.write_bytes(cut + tail)
    outcome = replay(recording)
    assert (outcome.final_state, outcome.differences) == ("running", [])
    assert outcome.cuts == [cut.count(b"\n") + 1]
    assert replay(record(recording, site_of())).trips == 1


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        (lambda text: "hello\n", ":1: this is no recording"),
        (lambda text: "", ":1: it ends before"),
        (lambda text: text[:200], ":1: it ends before"),
        (lambda text: text.replace('"version": 1', '"version": 2'), ":1: .*upgrade"),
        (lambda text: text.replace('"version": 1', '"version": "1"'), ":1: .*no whole number"),
        (lambda text: text.replace('"scene"', '"seen"', 1), ":1: .*as the daemon wrote it"),
        (lambda text: text.replace("\n", "\n{oops\n", 1), ":2: this line is damaged"),
        (lambda text: text.replace("\n", '\n{"rx": 1}\n', 1), ":2: this is no line"),
    ],
)
def test_a_bad_recording_is_refused_with_its_line(recording, edit, told):
    recording.write_text(edit(recording.read_text()))
    with pytest.raises(InputError, match=told):
        replay(recording)


def test_a_recording_saved_as_utf_16_is_refused_with_that_cause(recording):
    recording.write_text(recording.read_text(), encoding="utf-16")
    with pytest.raises(InputError, match="saved as UTF-16"):
        replay(recording)


def test_a_recording_holds_no_secrets(tmp_path):
    data = room_data()
    (tmp_path / "hunter2").write_text("hunter2")
    data["mqtt"] |= {"username": "hunter2", "password_file": str(tmp_path / "hunter2")}
    site = site_of(data)
    first = replace(site.devices[0], options={"password": "hunter2"})
    path = record(tmp_path / "run.jsonl", replace(site, devices=(first, *site.devices[1:])))
    assert "hunter2" not in path.read_text()
    assert replay(path).trips == 1


def test_another_file_is_never_written_over(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="is no recording"):
        RecordingWriter(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"
