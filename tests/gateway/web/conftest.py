import pytest

from tests.gateway.web.rig import running


@pytest.fixture(scope="module")
def any_rig(tmp_path_factory):
    """In whatever state the last test left it."""
    with running(tmp_path_factory.mktemp("state")) as rig:
        yield rig


@pytest.fixture
def rig(any_rig):
    return any_rig.charging()
