"""Tasmota and Shelly: their transcripts, and the faults that people have met with them."""

import json
import math
from collections import Counter

import pytest

from lrec_drivers.messages import ChargerReport, Identity, Packet
from lrec_drivers.protocols._tasmota_settings import pulse_time
from tests.drivers.bench import Bench, device, running
from tests.drivers.chargers.transcript import Transcript

both_plugs = pytest.mark.parametrize("profile", ["tasmota-plug", "shelly-plug"])
SHELLY_ON = b'{"id": 1, "src": "x", "method": "Switch.Set", "params": {"id": 0, "on": true}}'
FOREIGN_ON = {
    "tasmota-plug": ("cmnd/sample/POWER", b"ON"),
    "shelly-plug": ("sample/rpc", SHELLY_ON),
}
RESULT, STATUS = "stat/sample/RESULT ", "stat/sample/STATUS11 "


def cmnd(*commands):
    return [f"cmnd/sample/{command}" for command in commands]


def sent(bench):
    return [(packet.topic.rpartition("/")[2], packet.payload) for packet in bench.down.log]


def test_tasmota_transcript():
    plug = Transcript("tasmota-plug")
    plug.now_s += 1
    names = "PowerOnState SetOption0 SetOption63 PulseTime1 SetOption47 SetOption85 Timers Status"
    queries = [f"{name} " for name in (*names.split(), "Rule1", "Rule2", "Rule3")]
    plug.command(None, 1, *cmnd("POWER1 OFF", "Var16 lrec-200", "Status 2", *queries, "Status 11"))
    plug.hear(RESULT + '{"Var16":"lrec-200"}')
    firmware = 'stat/sample/STATUS2 {"StatusFWR":{"Version":"14.1.0(tasmota)"}}'
    assert plug.hear(firmware) == [Identity("d", "Tasmota 14.1.0(tasmota)")]
    plug.hear(RESULT + '{"PowerOnState":5}', *cmnd("PowerOnState 0", "SaveData 1"))
    plug.hear(RESULT + '{"SetOption0":"OFF"}', *cmnd("SetOption0 1", "SaveData 1"))
    plug.hear(RESULT + '{"SetOption63":"OFF"}')
    plug.hear(RESULT + '{"Rule1":"ON","Once":"OFF","Free":511,"Rules":""}')
    plug.hear(RESULT + '{"PulseTime1":{"Set":0,"Remaining":0}}')
    assert plug.hear(STATUS + '{"StatusSTS":{"UptimeSec":9,"POWER":"OFF"}}') == [
        ChargerReport("d", None, 1, False, "checking PowerOnState, which must be 0")
    ]
    plug.hear(RESULT + '{"PowerOnState":0}', *cmnd("PulseTime1 30", "SaveData 1"))
    plug.hear(RESULT + '{"SetOption0":"ON"}')
    plug.hear(RESULT + '{"PulseTime1":30}')

    plug.command(36, 2, *cmnd("POWER1 ON", "Var16 lrec-201", "PulseTime1 ", "Status 11"))
    late = plug.hear(STATUS + '{"StatusSTS":{"UptimeSec":9,"POWER":"OFF"}}')
    assert late == [ChargerReport("d", None, None, True)]
    plug.hear(RESULT + '{"POWER":"ON"}')
    plug.hear(RESULT + '{"Var16":"lrec-201"}')
    plug.hear(RESULT + '{"PulseTime1":"30 (Active 29)"}')
    on = plug.hear(STATUS + '{"StatusSTS":{"UptimeSec":10,"POWER1":"ON"}}')
    assert on == [ChargerReport("d", 36, 2, True)]


def test_shelly_transcript():
    plug = Transcript("shelly-plug")
    plug.now_s += 1
    source = plug.driver.reply_topics[0].removesuffix("/rpc")

    def request(number, method, **params):
        frame = {"id": number, "src": source, "method": method, "params": params}
        return f"sample/rpc {json.dumps(frame)}"

    def reply(number, **result):
        return f"{source}/rpc {json.dumps({'id': number, 'src': 'plug', 'result': result})}"

    plug.command(
        None,
        1,
        request(200, "Switch.Set", id=0, on=False),
        request(201, "Shelly.GetDeviceInfo"),
        request(202, "Schedule.List"),
        request(203, "Script.List"),
        request(204, "Webhook.List"),
        request(205, "Switch.GetConfig", id=0),
        request(206, "Switch.GetStatus", id=0),
    )
    plug.hear(reply(200, was_on=False))
    assert plug.hear(reply(201, id="plus1-a8", ver="1.4")) == [Identity("d", "Shelly plus1-a8 1.4")]
    plug.hear(reply(202, jobs=[], rev=4))
    plug.hear(f'{source}/rpc {{"id": 203, "error": {{"code": 404, "message": "No handler"}}}}')
    plug.hear(reply(204, hooks=[], rev=0))
    plug.hear(reply(205, initial_state="off", auto_on=False, auto_off=True, auto_off_delay=3))
    assert plug.hear(reply(206, output=False)) == [ChargerReport("d", None, 1, True)]
    plug.command(
        36,
        2,
        request(207, "Switch.Set", id=0, on=True, toggle_after=3.0),
        request(208, "Switch.GetStatus", id=0),
    )
    assert plug.hear(reply(206, output=False)) == []
    plug.hear(reply(207, was_on=False))
    timing = reply(208, output=True, timer_started_at=1.7e9, timer_duration=3)
    assert plug.hear(timing) == [ChargerReport("d", 36, 2, True)]


@pytest.mark.parametrize(
    ("lease_s", "code"),
    [(0.01, 1), (3, 30), (2.99, 29), (11.9, 111), (12, 112), (30, 130), (500, 600), (1e6, 64900)],
)
def test_pulse_time_is_tenths_then_seconds_plus_100(lease_s, code):
    assert pulse_time(lease_s) == code


def test_tasmota_is_never_polled_with_the_query_that_cancels_its_timer():
    bench = running("tasmota-plug")
    assert not [name for name, payload in sent(bench) if "POWER" in name and not payload]
    bench.has_controller = False
    bench.tell_twin(b"", "cmnd/sample/POWER")
    bench.run(10)
    assert bench.level is not None  # The trap is there.


def test_a_tasmota_whose_pulse_would_end_in_on_is_mended_without_ever_being_on():
    bench = Bench(device("tasmota-plug"))
    bench.twin.flash |= {"PowerOnState": 5, "PulseTime1": 100}
    assert {report.eirp_dbm for report in bench.run(15)} == {None}
    assert bench.last.leased


def test_a_shelly_off_never_carries_a_timer_and_auto_on_is_disabled():
    bench = Bench(device("shelly-plug"))
    bench.twin.flash["auto_on"] = True
    for level in (None, 36, None):
        bench.run(2, level)
    requests = [json.loads(payload)["params"] for _, payload in sent(bench)]
    assert all(("toggle_after" in params) == params["on"] for params in requests if "on" in params)
    assert bench.twin.due_s == math.inf


@both_plugs
def test_after_a_power_cut_it_is_off_and_checked_again(profile):
    bench = running(profile)
    bench.reboot()
    assert bench.level is None
    start = len(bench.reports)
    bench.deliver()
    bench.run(0.5)
    assert bench.level is None
    assert any(isinstance(report, Identity) for report in bench.reports[start:])
    bench.run(1)
    assert bench.level == 36


@both_plugs
def test_a_retained_on_is_cleared_and_the_operator_told(profile):
    bench = running(profile)
    topic, payload = FOREIGN_ON[profile]
    bench.retained[topic] = payload
    bench.plug()
    bench.has_controller = False
    bench.run(0.1)
    assert topic not in bench.retained
    assert "retained command" in bench.notices()
    assert bench.level is None


@both_plugs
def test_an_on_that_is_not_ours_is_reported_undone_and_cleared(profile):
    bench = running(profile)
    bench.run(1, None)
    bench.refereed = False
    topic, payload = FOREIGN_ON[profile]
    bench.retained[topic] = payload
    bench.tell_twin(payload, topic)
    assert (36, None) in [(report.eirp_dbm, report.ticket) for report in bench.run(1)]
    assert bench.level is None
    assert topic not in bench.retained


@both_plugs
def test_a_plug_whose_settings_do_not_stick_gets_no_on_and_few_writes(profile):
    bench = Bench(device(profile))
    factory = dict(bench.twin.flash)
    bench.down.spoil = lambda packet: [] if _is_a_write(packet, factory) else [packet]
    reports = bench.run(9, 36)
    assert {(report.eirp_dbm, report.leased) for report in reports} == {(None, False)}
    assert "which must be" in bench.last.blocker
    writes = [p.topic for p in bench.down.log if _is_a_write(p, factory) and "Save" not in p.topic]
    assert set(Counter(writes).values()) == {2}


def _is_a_write(packet, settings):
    names_a_setting = packet.topic.rpartition("/")[2] in settings
    return b"SetConfig" in packet.payload or (names_a_setting and bool(packet.payload))


def _tasmota_without_timer(twin):
    twin._start_pulse = lambda now_s: None


def _shelly_without_timer(twin):
    switch = twin.switch
    twin.switch = lambda state, after_s, now_s: switch(state, 0, now_s)


def _shelly_without_restart(twin):
    switch = twin.switch
    twin.switch = lambda state, *rest: state == twin.relay or switch(state, *rest)


@pytest.mark.parametrize(
    ("profile", "spoil", "blocker"),
    [
        ("tasmota-plug", _tasmota_without_timer, "does not run"),
        ("shelly-plug", _shelly_without_timer, "does not start"),
        ("shelly-plug", _shelly_without_restart, "does not restart"),
    ],
)
def test_a_plug_that_ignores_its_timer_is_switched_off_for_good(profile, spoil, blocker):
    bench = Bench(device(profile))
    spoil(bench.twin)
    bench.run(3)
    bench.run(2.5, 36)
    bench.plug()
    assert {(report.eirp_dbm, report.leased) for report in bench.run(20)} == {(None, False)}
    assert blocker in bench.last.blocker
    assert bench.last.barred


def test_a_tasmota_that_stays_on_is_not_called_leased():
    bench = running("tasmota-plug")
    bench.down.spoil = lambda packet: [] if packet.payload == b"OFF" else [packet]
    bench.run(0.5, None)
    assert (bench.last.eirp_dbm, bench.last.leased) == (36, False)


def test_a_timer_changed_by_someone_else_is_set_again_before_the_next_on():
    bench = running("tasmota-plug")
    bench.tell_twin(b"0", "cmnd/sample/PulseTime1")
    bench.run(7)
    assert (bench.twin.flash["PulseTime1"], bench.level) == (30, 36)


def test_a_tasmota_without_rules_gives_no_ticket_and_says_why():
    bench = Bench(device("tasmota-plug"))
    bench.down.spoil = lambda packet: [] if "Var16" in packet.topic else [packet]
    bench.hear(Packet(b'{"Command":"Unknown"}', "stat/sample/RESULT"))
    assert {report.ticket for report in bench.run(3)} == {None}
    assert "build with rules" in bench.notices()
