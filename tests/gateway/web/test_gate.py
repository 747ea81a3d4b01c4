import socket
from contextlib import ExitStack

import pytest
from starlette.requests import Request

from lrec_ctl.gateway.web import gate, live, server
from lrec_ctl.gateway.web.access import Access
from lrec_ctl.site.model import HttpSettings
from tests.gateway.web.rig import PROXY_NAME
from tests.live import wait_for

READS = ("/api/status", "/api/floor", "/api/map", "/api/history", "/api/events", "/metrics")


@pytest.mark.parametrize("path", ["/api/stop", "/api/resume"])
@pytest.mark.parametrize("header", [None, "Bearer", "Bearer {}x", "Basic {}", "{}", "Bearer é"])
def test_a_write_without_the_right_token_does_nothing(any_rig, mocker, path, header):
    ask = mocker.spy(any_rig.daemon, "ask")
    headers = {"Authorization": header.format(any_rig.token).encode()} if header else {}
    answer = any_rig.http.post(path, headers=headers)
    assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
    ask.assert_not_called()


def test_a_get_never_stops(any_rig):
    answer = any_rig.http.get("/api/stop", headers=any_rig.bearer)
    assert (answer.status_code, answer.headers["allow"]) == (405, "POST")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "localhost:80@other.example"},
        {"Host": "192.0.2.7"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(any_rig, mocker, headers):
    ask = mocker.spy(any_rig.daemon, "ask")
    for method, path in (("GET", "/"), ("GET", "/api/status"), ("POST", "/api/stop")):
        assert (
            any_rig.http.request(method, path, headers=any_rig.bearer | headers).status_code == 403
        )
    ask.assert_not_called()


@pytest.mark.parametrize("host", ["localhost:9000", "LOCALHOST", "[::1]:8080"])
def test_loopback_may_read_under_any_of_its_names(any_rig, host):
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert any_rig.http.get("/api/status", headers=headers).status_code == 200


@pytest.mark.parametrize(
    "proxied",
    [
        {"Host": PROXY_NAME},
        {"X-Forwarded-For": "192.0.2.7"},
        {"Via": "1.1 proxy"},
        {"Referer": f"https://{PROXY_NAME}/"},
    ],
)
def test_from_elsewhere_only_the_empty_page_and_health_need_no_token(any_rig, proxied):
    for path in (*READS, "/openapi.json", "/api/live"):
        assert any_rig.http.get(path, headers=proxied).status_code == 401
    for path in READS:
        assert any_rig.http.get(path, headers=proxied | any_rig.bearer).status_code == 200
    for path in ("/", "/static/main.js", "/healthz"):
        answer = any_rig.http.get(path, headers=proxied)
        assert answer.status_code == 200 and "Room" not in answer.text


def request_to(address, **headers):
    raw = [(name.encode(), value.encode()) for name, value in headers.items()]
    return Request({"type": "http", "headers": raw, "server": (address, 8080)})


def test_token_for_reads_closes_loopback_too():
    local = request_to("127.0.0.1", host="localhost")
    assert Access(HttpSettings(), "secret", True).may_read(local)
    assert not Access(HttpSettings(token_for_reads=True), "secret", True).may_read(local)


def test_listening_off_loopback_makes_every_read_need_the_token():
    access = Access(HttpSettings("::"), "secret", listens_on_loopback=False)
    assert not access.may_read(request_to("127.0.0.1", host="localhost"))
    assert access.may_read(request_to("192.0.2.1", authorization="bearer secret"))
    for host in ("192.0.2.1:8080", socket.gethostname()):
        assert access.knows_host(request_to("::ffff:192.0.2.1", host=host))
    for host in ("192.0.2.2:8080", "other.example", "[::]", ""):
        assert not access.knows_host(request_to("192.0.2.1", host=host))


@pytest.mark.parametrize("as_content", [bytes, lambda body: iter([body])], ids=["sized", "chunked"])
def test_an_oversized_body_is_refused_and_a_small_one_ignored(rig, as_content):
    def stop(body):
        return rig.http.post("/api/stop", headers=rig.bearer, content=as_content(body))

    assert stop(b" " * (gate.MAX_BODY_BYTES + 1)).status_code == 413
    assert rig.state != "stopped"
    assert stop(b"{}").json()["state"] == "stopped"


@pytest.mark.parametrize("path", ["/", "/api/status", "/nothing", "/api/token"])
def test_every_answer_has_a_strict_content_policy(any_rig, path):
    policy = any_rig.http.get(path).headers["content-security-policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy and "http" not in policy


def test_a_stop_gets_through_when_idle_clients_fill_the_server(rig):
    address = (rig.http.base_url.host, rig.http.base_url.port)
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(address, 30))
            for _ in range(server.MAX_CONNECTIONS + 5)
        ]
        assert idle[0].recv(1) == b""
        assert rig.http.post("/api/stop", headers=rig.bearer).json()["state"] == "stopped"


def test_streams_are_bounded_and_a_closed_one_frees_its_place(any_rig, monkeypatch):
    def opens():
        with any_rig.http.stream("GET", "/api/live") as answer:
            return answer.status_code == 200

    monkeypatch.setattr(live, "MAX_STREAMS", 1)
    with any_rig.events() as events:
        next(events)
        assert not opens()
    wait_for(opens)


def test_reads_past_the_rate_are_refused_but_a_stop_is_not(rig, monkeypatch):
    monkeypatch.setattr(gate, "LONGEST_WAIT_S", -60)
    assert rig.http.get("/api/status").status_code == 429
    assert rig.http.post("/api/stop", headers=rig.bearer).json()["state"] == "stopped"
