from contextlib import ExitStack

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


@pytest.fixture
def visit(browser):
    """Also fails the test on a script error, a breach of the policy, or a request elsewhere."""
    faults = []

    def visit(url, **options):
        origin = url.partition("#")[0]
        page = stack.enter_context(browser.new_context(**options)).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
        page.on("request", lambda r: r.url.startswith((origin, "data:")) or faults.append(r.url))
        page.goto(url)
        return page

    with ExitStack() as stack:
        yield visit
    assert not faults
