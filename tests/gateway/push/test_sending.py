"""Real Apprise, against a server on loopback."""

import json
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import tomlkit

from lrec_ctl.gateway.push.delivery import Delivery
from lrec_ctl.gateway.push.outbox import PushMessage
from lrec_ctl.gateway.push.pusher import Pusher
from lrec_ctl.simulation.room import wire_privately
from lrec_ctl.site.load import check_site, load_site
from lrec_ctl.site.model import PushSettings
from lrec_ctl.site.push import read_urls
from lrec_profiles.errors import InputError
from tests.live import Gateway, lrec_ctl, wait_for
from tests.rooms import charging, room_data

SECRET = "s3cretT0ken"


@pytest.fixture
def service(monkeypatch):
    """It takes messages on /ok, refuses them on /no, and never answers on /hang."""
    monkeypatch.setenv("no_proxy", "*")
    ended = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            kind = self.path.split("/")[1]
            body = json.loads(self.rfile.read(int(self.headers["content-length"])))
            server.got[kind].append(body)
            if kind == "hang":
                ended.wait()
                return
            self.send_response(200 if kind == "ok" else 401)
            self.end_headers()
            self.wfile.write(self.path.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.got = {"ok": [], "no": [], "hang": []}
        host = f"me:{SECRET}@127.0.0.1:{server.server_port}"
        server.url = lambda kind: f"json://{host}/{kind}/{SECRET}?rto=100"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        ended.set()
        server.shutdown()


def site_file(folder, *urls, push=None):
    (folder / "push.urls").write_text("\n".join(urls))
    data = room_data() | {"push": push or {"urls_file": "push.urls"}}
    (folder / "site.toml").write_text(tomlkit.dumps(data))
    return folder / "site.toml"


def test_the_command_says_how_each_service_fared_and_repeats_no_url(tmp_path, service):
    path = site_file(tmp_path, service.url("ok"), "# a note", service.url("no"), f"odd://{SECRET}")
    done = lrec_ctl("push-test", path)
    sent, refused, unknown = done.stdout.splitlines()
    assert done.returncode == 1 and SECRET not in done.stdout + done.stderr
    assert sent.startswith("line 1 of ") and sent.endswith(": sent")
    assert refused.startswith("line 3 of ") and "HTTP status 401" in refused
    assert "does not take this URL" in unknown
    assert [message["title"] for message in service.got["ok"]] == ["Room: Test"]


def test_the_daemon_tells_of_a_trip_in_spite_of_other_services_and_keeps_the_secret(
    tmp_path, service
):
    source = site_file(tmp_path, *map(service.url, ("hang", "no", "ok")))
    with Gateway(tmp_path, source) as gateway:
        text = gateway.site_file.read_text()
        assert "push" not in tomlkit.parse(text)  # What `sim` writes can send nothing.
        text = text.replace("simulated = true", "") + '\n[push]\nurls_file = "push.urls"\n'
        gateway.site_file.write_text(text)
        gateway.start("--record", tmp_path / "traffic.jsonl").charging()
        gateway.served.inject("probe-reads", "p1", w_m2=0.5)
        (message,) = wait_for(lambda: service.got["ok"])
        assert (message["title"], message["type"]) == ("Room: Tripped", "failure")
        assert "probe p1 read 0.5 W/m2" in message["message"]
        wait_for(lambda: "HTTP status 401" in str(gateway.status()["warnings"]))
        wait_for(lambda: service.got["hang"])
        assert not gateway.on() and SECRET not in json.dumps(gateway.status())
        gateway.process.terminate()
        assert gateway.process.wait(30) == 0
    written = [gateway.log_file, tmp_path / "traffic.jsonl", *gateway.state_dir.iterdir()]
    assert not [path for path in written if SECRET.encode() in path.read_bytes()]


def test_a_service_that_hangs_is_given_up(service):
    delivery = Delivery(service.url("hang"), PushMessage("a", "b"))
    wait_for(lambda: service.got["hang"])
    assert delivery.failure(0) == "the service did not answer in time"


@pytest.mark.parametrize("simulated", [False, True])
def test_a_simulated_site_sends_nothing(tmp_path, service, simulated):
    site, bench, pusher = load_site(site_file(tmp_path, service.url("ok"))), charging(), Pusher()
    assert wire_privately(site).push is None
    site = replace(bench.site, push=site.push, simulated=simulated)
    pusher.site_loaded(replace(bench.snapshot(), site=site))
    bench.sim.inject("probe-reads", "p1", w_m2=0.5)
    bench.advance(1)
    pusher.cycled(replace(bench.snapshot(), site=site))
    if not simulated:
        wait_for(lambda: service.got["ok"])
    pusher.close()
    assert len(service.got["ok"]) == (not simulated) == len(pusher._services)


@pytest.mark.parametrize(
    "push",
    [
        f"json://{SECRET}",
        {"url": f"json://{SECRET}"},
        {"urls_file": f"json://{SECRET}"},
        {"urls_env": f"{SECRET}/x"},
        {"urls_file": "push.urls", "hold_s": 0},
        {"hold_s": 10},
    ],
)
def test_a_bad_table_is_refused_with_its_line_and_no_secret(tmp_path, push):
    with pytest.raises(InputError, match=r"site.toml:\d+: ") as refusal:
        load_site(site_file(tmp_path, push=push))
    assert SECRET not in str(refusal.value)


def test_a_bad_file_of_urls_is_a_warning_and_keeps_no_daemon_from_starting(tmp_path):
    path = site_file(tmp_path, "json://127.0.0.1", SECRET)
    load_site(path, wired=True)
    (warning,) = [str(w) for w in check_site(path, lambda _: []).warnings if "message" in str(w)]
    assert "line 2 of " in warning and SECRET not in warning


def test_urls_come_from_any_editors_file_or_from_the_environment(tmp_path, monkeypatch):
    text = '# ours\r\n "a://x/#room"  # chat\r\n\r\nb://y\r\n'
    (tmp_path / "urls").write_bytes(text.encode("utf-16"))
    monkeypatch.setenv("URLS", "a://x/#room b://y")
    for settings in (PushSettings(tmp_path / "urls"), PushSettings(urls_env="URLS")):
        assert list(read_urls(settings)) == ["a://x/#room", "b://y"]
