"""Out of service, and occupancy, on every surface of one real daemon."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from lrec_ctl.cli.service import set_service
from lrec_ctl.cli.status_text import status_text
from lrec_ctl.control.signals import Request
from lrec_ctl.control.status import status_of
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.integrations import home_assistant
from lrec_ctl.gateway.integrations.commands import Command, parse_command, refusal_of
from lrec_ctl.gateway.integrations.topics import Topics
from lrec_profiles.errors import InputError
from tests.control.test_presence import empty_office, office_data
from tests.gateway.integrations.test_mqtt import CONFIG, listening
from tests.gateway.web.rig import running
from tests.gateway.web.test_metrics import samples_of
from tests.live import lrec_ctl, wait_for
from tests.rooms import Bench


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    with running(tmp_path_factory.mktemp("state"), office_data(vacant_after_s=1)) as rig:
        yield rig


@pytest.fixture
def rig(office):
    office.daemon.ask("put-back", "a test", "c1")
    office.charging()
    wait_for(lambda: "c1" in office.on())
    return office


def in_service(rig):
    return rig.daemon.snapshot.chargers[0].in_service


def test_the_command_returns_once_the_charger_is_off_and_the_others_go_on(rig, capsys):
    done = lrec_ctl("take-out", "c1", "--state-dir", rig.state_dir)
    assert done.returncode == 0 and "c1" not in rig.on() and "c1 is off" in done.stdout
    wait_for(rig.on)
    assert "out of service" in status_text(rig.daemon.status())
    rig.daemon.ask("stop", "a test")
    set_service("c1", True, rig.state_dir, False)
    assert "still stopped" in capsys.readouterr().out and in_service(rig)
    with pytest.raises(InputError, match='no charger "C1"; did you mean "c1"'):
        set_service("C1", False, rig.state_dir, False)


def test_the_command_fails_where_off_is_not_confirmed(rig, monkeypatch):
    monkeypatch.setattr("lrec_ctl.cli.service.CONFIRM_WITHIN_S", 0)
    rig.served.inject("charger-deaf", "c1")
    with pytest.raises(CommandError, match="NOT CONFIRMED OFF: c1"):
        set_service("c1", False, rig.state_dir, False)


def test_the_api_needs_the_token_both_ways(rig):
    for path, after in (("take-out", False), ("put-back", True)):
        assert rig.http.post(f"/api/{path}?charger=c1").status_code == 401
        assert in_service(rig) != after
        answer = rig.http.post(f"/api/{path}?charger=c1", headers=rig.bearer)
        assert answer.json()["chargers"][0]["in_service"] == after
    assert rig.http.post("/api/take-out?charger=c9", headers=rig.bearer).status_code == 404
    assert rig.http.post("/api/take-out", headers=rig.bearer).status_code == 422


def test_home_assistant_can_take_out_but_not_put_back_without_allow_resume(rig):
    with listening(rig.served.broker) as mqtt:
        button = wait_for(lambda: mqtt.latest(CONFIG("button", "take-out_c1")))
        assert mqtt.ask(button["payload_press"]) is None
        wait_for(lambda: mqtt.latest("lrec-ctl/room/charger/c1").get("in_service") is False)
        assert "allow_resume" in mqtt.ask("put-back c1") and not in_service(rig)
        assert not mqtt.on(CONFIG("button", "put-back_c1"))
        assert "no charger" in mqtt.ask("take-out c9")


def test_putting_back_over_mqtt_has_the_rules_of_resume():
    site = Bench().site
    site = replace(site, mqtt=replace(site.mqtt, allow_resume=True))
    configs = home_assistant.discovery(site, "homeassistant", Topics("lrec-ctl/room"))
    payload = json.loads(configs[CONFIG("button", "put-back_c1")])["payload_press"]
    assert (command := parse_command(payload.encode())) == Command("put-back", "c1")
    assert refusal_of(command, retained=False, is_late=False, may_resume=True) is None
    assert refusal_of(command, retained=True, is_late=False, may_resume=True)
    assert refusal_of(command, retained=False, is_late=True, may_resume=True)
    assert parse_command(b"Take-out Hall 2\n") == Command("take-out", "Hall 2")
    assert parse_command(b"resume c1") == parse_command(b"take-out") == Command(None)


def test_the_map_of_an_empty_office_is_by_the_limit_in_force(rig):
    wait_for(lambda: rig.served.truth().zones["west"].exposure > 1.3)
    exposure = np.array(rig.http.get("/api/map").json()["exposure"], dtype=float)
    assert 0.2 < np.nanmax(exposure) < 1


def test_status_metrics_and_home_assistant_show_occupancy_and_the_limit_in_force():
    data = office_data()
    data["probe"][1]["average_s"] = 6
    bench, topics = empty_office(data), Topics("t")
    bench.sim.inject("presence-silent", "r1")
    bench.advance(5)
    snapshot = bench.snapshot()
    status = status_of(snapshot)
    assert [(z["name"], z["occupied"], z["limit_w_m2"]) for z in status["zones"]] == [
        ("west", True, 0.1),
        ("east", False, 0.4),
    ]
    assert any("r1 has not reported" in warning for warning in status["warnings"])
    text = " ".join(status_text(status).split())
    assert "west 0.1 W/m2 occupied east 0.4 W/m2 empty" in text
    assert f"the mean of 6 s, now {snapshot.probes[1].mean_w_m2:.3g}" in text
    found = samples_of(snapshot)
    assert [found["lrec_zone_occupied", zone] for zone in ("west", "east")] == [1, 0]
    assert [found["lrec_probe_limit_watts_per_square_meter", p] for p in ("p1", "p2")] == [0.1, 0.4]
    assert [found["lrec_sensor_well", sensor] for sensor in ("r1", "r2")] == [0, 1]
    states = home_assistant.states(snapshot, snapshot, topics)
    assert states["t/zone/east"]["limit_w_m2"] == 0.4 and states["t/presence/r1"]["trouble"]
    entities = map(json.loads, home_assistant.discovery(bench.site, "h", topics).values())
    assert {e["state_topic"] for e in entities if "state_topic" in e} == set(states)


def test_the_status_text_names_untrusted_probes_and_unwatched_chargers():
    bench = Bench()
    bench.sim.inject("probe-deaf")
    bench.advance(1)
    text = status_text(status_of(bench.snapshot()))
    assert "unwatched by any trusted probe: c1, c2, c3" in text and "not trusted" in text


def test_a_lapsed_limit_is_not_blamed_for_a_starved_node():
    data = office_data()
    data["node"][0]["drain_w"] = 1e-3
    bench = Bench(data)
    for wait_s, is_blamed in ((4, True), (6, False)):
        bench.advance(wait_s)
        reason = status_of(bench.snapshot())["nodes"][0]["starved"]["reason"]
        share = int(re.search(r"(\d+)% of it", reason)[1])
        assert (share > 400) == is_blamed, reason


def test_a_node_that_starves_for_want_of_a_charger_is_told_to_put_it_back():
    data = office_data()
    data["node"][0]["drain_w"] = 5.5e-4
    bench = empty_office(data)
    assert status_of(bench.snapshot())["nodes"][0]["starved"] is None
    bench.request(Request("take-out", "a test", "c1"))
    bench.advance(2)
    assert 'put "c1" back' in status_of(bench.snapshot())["nodes"][0]["starved"]["mend"]
