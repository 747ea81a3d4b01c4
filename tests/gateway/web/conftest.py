import pytest
from playwright.sync_api import expect, sync_playwright

from tests.gateway.web.rig import PROXY_NAME, running
from tests.programs import needs

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    f"--host-resolver-rules=MAP {PROXY_NAME} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    path = needs("chromium", "chromium-browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="module")
def any_rig(tmp_path_factory):
    """In whatever state the last test left it."""
    with running(tmp_path_factory.mktemp("state")) as rig:
        yield rig


@pytest.fixture
def rig(any_rig):
    return any_rig.charging()
