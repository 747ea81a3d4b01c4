"""The dashboard in Chromium, behind the real nginx with the manual's configuration."""

import re
import tomllib
from contextlib import ExitStack

import httpx
import pytest
import trustme
from playwright.sync_api import expect

from lrec_ctl.site.schema import HttpTable
from lrec_ctl.site.settings import http_settings
from lrec_sim.broker import free_port
from tests.gateway.web.rig import PROXY_NAME
from tests.live import wait_for
from tests.programs import needs
from tests.servers import server, snippet

PARAMS = "include /etc/nginx/proxy_params;"
PLAIN = {" ssl;": ";"}


@pytest.fixture
def proxy(rig, browser, tmp_path):
    """Starts nginx with changes to the manual's block, and opens the page through it."""

    def start(changes, path="/"):
        port, certificate = free_port(), trustme.CA().issue_cert(PROXY_NAME)
        certificate.private_key_pem.write_to_path(tmp_path / "tls.key")
        certificate.cert_chain_pems[0].write_to_path(tmp_path / "tls.crt")
        private = {
            "listen 8443": f"listen 127.0.0.1:{port}",
            "rf.example.org": PROXY_NAME,
            "/etc/nginx/lrec-ctl.": tmp_path / "tls.",
            "http://127.0.0.1:8080/": rig.daemon.web_url,
        }
        block = snippet("dashboard.md", "# /etc/nginx/", private | changes)
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        folders = "".join(f"{kind}_temp_path {tmp_path};" for kind in kinds)
        (config := tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}\n"
            f"http {{ access_log off; {folders}\n{block} }}"
        )
        stack.enter_context(server([needs("nginx"), "-e", "stderr", "-c", config], port))
        page = stack.enter_context(browser.new_context(ignore_https_errors=True)).new_page()
        scheme = "https" if " ssl;" in block else "http"
        page.goto(f"{scheme}://{PROXY_NAME}:{port}{path}#token={rig.token}")
        return page, f"{scheme}://127.0.0.1:{port}{path}"

    with ExitStack() as stack:
        yield start


@pytest.mark.parametrize(
    ("changes", "path"),
    [
        ({}, "/"),
        (PLAIN | {"location /": "location /rf/"}, "/rf/"),
        (PLAIN | {PARAMS: ""}, "/"),
    ],
    ids=["as in the manual", "plain under a path", "bare proxy_pass"],
)
def test_stop_works_through_nginx_and_nothing_shows_without_the_token(rig, proxy, changes, path):
    page, url = proxy(changes, path)
    expect(page.locator("#state")).to_have_text("running")
    expect(page.locator("#simulated")).to_be_visible()
    page.get_by_role("button", name="Stop all chargers").click()
    expect(page.locator("#state")).to_have_text("stopped")
    wait_for(lambda: not rig.on())
    expect(page.get_by_role("alert")).to_have_count(0)
    for route in ("api/status", "metrics"):
        assert httpx.get(url + route, verify=False, trust_env=False).status_code == 401


@pytest.mark.parametrize(
    "obstacle", ["limit_except GET { deny all; }", r"location ~ \.js$ { return 403; }"]
)
def test_a_page_that_cannot_stop_says_so_before_anybody_presses(proxy, obstacle):
    page, _ = proxy({PARAMS: PARAMS + obstacle})
    expect(page.get_by_role("alert")).to_have_text(re.compile("CANNOT STOP.*lrec-ctl stop"))


def test_a_proxys_own_answer_is_not_taken_for_a_stop(rig, proxy):
    page, _ = proxy({PARAMS: PARAMS + "location = /api/stop { return 200 'Log in'; }"})
    page.get_by_role("button", name="Stop all chargers").click()
    expect(page.locator("#outcome")).to_contain_text("STOP FAILED")
    assert rig.on()


def test_the_manuals_site_table_for_a_proxy_closes_reads():
    table = tomllib.loads(snippet("dashboard.md", "[http]\nallowed_hosts"))["http"]
    assert http_settings(HttpTable.model_validate(table, strict=False)).token_for_reads
