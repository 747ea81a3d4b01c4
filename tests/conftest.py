import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
HAS_SHARED = (SHARED / "data").is_dir()
NO_SKIPS = bool(os.environ.get("LREC_NO_SKIPS"))
# Tests that spend most of their time waiting for real clocks, ports and processes. Each row starts
# first on a worker of its own, so that the other workers keep the cores busy meanwhile.
WAITING = (
    (
        "tests/docs/",
        "tests/simulation/",
        "tests/commissioning/doctor/test_command.py",
        "tests/commissioning/conformance/",
        "tests/experiments/test_real.py",
        "tests/examples/test_sites.py",
        "tests/testing/",
    ),
    (
        "tests/daemon/",
        "tests/drivers/test_link",
        "tests/gateway/web/",
        "tests/gateway/integrations/",
        "tests/gateway/push/test_sending.py",
        "tests/gateway/history/test_kill.py",
        "tests/gateway/test_service_and_occupancy.py",
    ),
)


def pytest_report_header():
    return [] if HAS_SHARED else ["../shared is absent: the tests of third-party data do not run"]


def pytest_collection_modifyitems(config, items):
    """CI needs no third-party data. Leaving out those tests lets it forbid every skip."""
    if NO_SKIPS and not HAS_SHARED:
        config.hook.pytest_deselected(items=[i for i in items if "shared" in i.fixturenames])
        items[:] = [item for item in items if "shared" not in item.fixturenames]
    if workers := int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0)):
        items[:] = _waiting_first(items, workers)


def pytest_collection_finish():
    gc.freeze()  # Or each full collection would walk through thousands of tests.


def _waiting_first(items, workers):
    """`--dist worksteal` deals each worker one stretch of the list, and steals from the ends."""
    rest = [item for item in items if not item.nodeid.startswith(sum(WAITING, ()))]
    ordered = []
    for paths in WAITING:
        first = [item for path in paths for item in items if item.nodeid.startswith(path)]
        room = max(len(items) // workers - len(first), 0)
        ordered, rest = ordered + first + rest[:room], rest[room:]
    return ordered + rest


def _fail_a_skip():
    report = yield
    if NO_SKIPS and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"CI allows no skip. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return (yield from _fail_a_skip())


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return (yield from _fail_a_skip())


@pytest.fixture(scope="session")
def shared():
    """Third-party floors, curves and patterns, which may not be redistributed."""
    if not HAS_SHARED:
        pytest.skip("the third-party data folder ../shared is absent")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def private_state_dir(tmp_path_factory):
    """On a gateway, a command that names no folder would reach the real service.

    The cache is private too, so that no run sees what another wrote.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LREC_STATE_DIR", str(tmp_path_factory.mktemp("default") / "state"))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
