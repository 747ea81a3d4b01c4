"""Loaded by every pytest run where we are installed, so it imports nothing until it is used."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from lrec_ctl.testing.bench import Bench


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("lrec-ctl")
    group.addoption(
        "--lrec-bench",
        choices=("virtual", "live", "real"),
        default="virtual",
        help="virtual: simulated devices on virtual time (default). live: simulated devices on "
        "real ptys and a broker. real: the site's own devices, which TRANSMIT.",
    )
    group.addoption(
        "--lrec-site",
        type=Path,
        metavar="FILE",
        help="Load this site in place of the one that a test names.",
    )


@pytest.fixture
def lrec_bench(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator["Bench"]:
    """The lrec-ctl controller with a site's devices. Begin with `lrec_bench.load("site.toml")`."""
    from lrec_ctl.testing.bench import Bench

    config = request.config
    site_file = config.getoption("--lrec-site")
    with closing(
        Bench(
            config.getoption("--lrec-bench"),
            folders=(request.path.parent, config.rootpath, config.invocation_params.dir),
            scratch=tmp_path,
            site_file=site_file and config.invocation_params.dir / site_file,
        )
    ) as bench:
        yield bench
