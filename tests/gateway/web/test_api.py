import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import pytest
from pydantic import TypeAdapter

from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.history.reader import HistoryReader
from lrec_ctl.gateway.web import api, schema
from tests.live import wait_for


def test_a_stop_turns_all_off_and_a_resume_brings_power_back(rig):
    stopped = rig.http.post("/api/stop", headers=rig.bearer)
    assert (stopped.status_code, stopped.json()["state"]) == (200, "stopped")
    assert "127.0.0.1" in stopped.json()["reason"]
    wait_for(lambda: not rig.on())
    resumed = rig.http.post("/api/resume", headers=rig.bearer)
    assert resumed.status_code == 200 and resumed.json()["state"] != "stopped"
    wait_for(rig.on)


def test_a_resume_while_the_cause_lasts_is_a_conflict_with_its_reason(rig):
    rig.trip()
    answer = rig.http.post("/api/resume", headers=rig.bearer)
    assert answer.status_code == 409 and "p1 read 0.6" in answer.json()["error"]
    assert rig.http.get("/api/status").json()["state"] == "tripped"
    assert rig.http.get("/healthz").json() == {"cycling": True}


@pytest.mark.parametrize(
    ("path", "model"),
    [
        ("/api/status", schema.Status),
        ("/api/floor", schema.Floor),
        ("/api/map", schema.FloorMap),
        ("/api/history", schema.Series),
    ],
)
def test_an_answer_is_what_openapi_says(any_rig, path, model):
    answer = any_rig.http.get(path)
    TypeAdapter(model).validate_json(answer.content, strict=True)
    assert set(answer.json()) == {field.name for field in fields(model)}
    described = any_rig.http.get("/openapi.json").json()["paths"][path]["get"]["responses"]
    assert model.__name__ in json.dumps(described["200"])


def test_openapi_says_that_writes_need_the_token_and_no_page_needs_a_cdn(any_rig):
    paths = any_rig.http.get("/openapi.json").json()["paths"]
    assert paths["/api/stop"]["post"]["security"] == [{"token": []}]
    assert "409" in paths["/api/resume"]["post"]["responses"]
    assert [any_rig.http.get(path).status_code for path in ("/docs", "/redoc")] == [404, 404]


def test_the_stream_sends_the_floor_once_and_then_each_change(rig):
    with rig.events("/api/live?floor=true") as events:
        first = dict(next(events) for _ in range(3))
        assert list(first) == ["floor", "map", "status"]
        rig.daemon.ask("stop", "a test")
        for name, data in events:
            assert name != "floor"
            if name == "map" and not any(map(any, data["exposure"])):
                break
        assert next(events)[1]["state"] == "stopped"


def test_a_stalled_loop_fails_the_health_check_and_shows_in_status_and_stop(rig):
    with rig.stalled(), rig.events() as events:
        wait_for(lambda: rig.http.get("/healthz").status_code == 503)
        status = next(data for _, data in events if data["warnings"])
        assert status["age_s"] > 3 and "stalled" in status["warnings"][0]
        answer = rig.http.post("/api/stop", headers=rig.bearer)
        assert answer.status_code == 503 and "does not answer" in answer.json()["error"]
    wait_for(lambda: rig.http.get("/healthz").status_code == 200 and rig.state == "stopped")


def test_the_status_is_made_once_a_snapshot_however_many_ask(rig, mocker):
    made = mocker.spy(rig.daemon, "status")
    snapshots = set()
    for _ in range(40):
        snapshots.add(rig.daemon.snapshot.now_s)
        assert rig.http.get("/api/status").json()["site"] == "Room"
    assert made.call_count <= 2 * len(snapshots) + 1


def test_history_and_events_reach_the_api(rig):
    assert wait_for(lambda: rig.http.get("/api/history?span_s=60").json()["probes"])[0]["id"]
    newest, older = rig.http.get("/api/events?limit=2").json()
    assert set(newest) == {field.name for field in fields(schema.StoredEvent)}
    assert rig.http.get(f"/api/events?limit=1&before_id={newest['id']}").json() == [older]


@pytest.mark.parametrize(
    "query", ["history?span_s=nan", "history?points=1e9", "events?after_id=" + "9" * 30]
)
def test_a_bad_parameter_is_named(any_rig, query):
    answer = any_rig.http.get(f"/api/{query}")
    assert answer.status_code == 422
    assert answer.json()["error"].startswith(query.partition("?")[2].partition("=")[0])


def test_an_unreadable_history_is_reported(any_rig, mocker):
    mocker.patch.object(HistoryReader, "events", side_effect=CommandError("the disk failed"))
    answer = any_rig.http.get("/api/events")
    assert (answer.status_code, answer.json()) == (503, {"error": "the disk failed"})


def test_a_stop_does_not_wait_behind_a_hung_history(rig, mocker):
    released = threading.Event()
    mocker.patch.object(HistoryReader, "events", side_effect=lambda *_: released.wait())
    with ThreadPoolExecutor(api.MAX_WAITING_QUERIES + 1) as pool:
        try:
            asked = [
                pool.submit(rig.http.get, "/api/events") for _ in range(api.MAX_WAITING_QUERIES + 1)
            ]
            assert wait_for(lambda: [a.result().status_code for a in asked if a.done()]) == [429]
            assert rig.http.post("/api/stop", headers=rig.bearer).json()["state"] == "stopped"
        finally:
            released.set()
