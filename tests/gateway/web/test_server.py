import logging
import signal
import socket
import stat
import subprocess
import sys

import httpx
import pytest

from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.startup import open_gateway
from lrec_ctl.gateway.web.token_file import load_token
from tests.gateway.web.rig import running, web_data
from tests.live import Gateway, wait_for
from tests.rooms import site_of


def test_the_token_is_private_and_kept(tmp_path):
    token = load_token(tmp_path)
    assert stat.S_IMODE((tmp_path / "token").stat().st_mode) == 0o640
    assert load_token(tmp_path) == token
    (tmp_path / "token").write_text("\n")
    assert load_token(tmp_path) not in ("", token)


def test_an_operators_own_token_is_read_as_an_editor_saves_it(tmp_path):
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbfmy-own-long-token+/=\r\n")
    assert load_token(tmp_path) == "my-own-long-token+/="


@pytest.mark.parametrize("saved", [b"short", b"two words, and long enough", b"\xff\xfea\0" * 20])
def test_an_unusable_token_is_refused_and_left_alone(tmp_path, saved):
    (tmp_path / "token").write_bytes(saved)
    with pytest.raises(CommandError, match="remove it to get a new one"):
        load_token(tmp_path)
    assert (tmp_path / "token").read_bytes() == saved


def test_a_taken_address_is_an_error_before_any_device_is_opened(tmp_path, mocker):
    daemon = mocker.patch("lrec_ctl.gateway.startup.Daemon")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        site = site_of(web_data() | {"http": {"listen": address}})
        with (
            pytest.raises(CommandError, match=f"cannot listen on {address}: Address already in"),
            open_gateway(site, tmp_path),
        ):
            pass
    daemon.assert_not_called()


def test_the_token_is_in_the_demos_address_and_in_no_log(tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "lrec_ctl")
    with running(tmp_path) as rig:
        rig.http.post("/api/stop", headers=rig.bearer).raise_for_status()
    assert rig.daemon.web_url_with_token == f"{rig.daemon.web_url}#token={rig.token}"
    assert rig.daemon.web_url in caplog.text and rig.token not in caplog.text


def test_without_http_the_web_libraries_are_not_imported():
    code = "import sys, lrec_ctl.gateway.startup; print({'fastapi', 'uvicorn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_daemon_keeps_its_signals_and_ends_cleanly_with_a_stream_open(tmp_path):
    with Gateway(tmp_path, http_listen="127.0.0.1:0") as gateway:
        gateway.start()
        url = wait_for(lambda: gateway.log.partition("dashboard on ")[2].partition(" ")[0])
        wait_for(lambda: gateway.status().get("state") == "running")
        moved = gateway.site_file.read_text().replace("127.0.0.1:0", "127.0.0.1:8081")
        gateway.site_file.write_text(moved)
        gateway.process.send_signal(signal.SIGHUP)
        wait_for(lambda: "[http] takes effect only at a restart" in gateway.log)
        with httpx.stream("GET", f"{url}api/live", trust_env=False, timeout=30) as stream:
            gateway.process.terminate()
            assert b"event: status" in stream.read()
        assert gateway.process.wait(30) == 0
        assert "ERROR" not in gateway.log
