"""Published whole-body reference levels. docs/site-file.md says what they rest on."""

from lrec_ctl.physics.limits import Band, Limit


def _fcc(times: float) -> tuple[Band, ...]:
    return (
        Band(30, 300, 2 * times),
        Band(300, 1500, times / 150, 1),
        Band(1500, 100_000, 10 * times),
    )


def _icnirp(from_mhz: float, times: float) -> tuple[Band, ...]:
    return (
        Band(from_mhz, 400, 2 * times),
        Band(400, 2000, times / 200, 1),
        Band(2000, 300_000, 10 * times),
    )


_TABLES = {
    "fcc-public": _fcc(1),
    "fcc-occupational": _fcc(5),
    "icnirp-2020-public": _icnirp(30, 1),
    "icnirp-2020-occupational": _icnirp(30, 5),
    "icnirp-1998-public": _icnirp(10, 1),
    "icnirp-1998-occupational": _icnirp(10, 5),
    "eu-public": _icnirp(10, 1),
    "safety-code-6-public": (
        Band(20, 48, 8.944, -0.5),
        Band(48, 300, 1.291),
        Band(300, 6000, 0.02619, 0.6834),
        Band(6000, 150_000, 10),
    ),
    "safety-code-6-occupational": (
        Band(20, 48, 44.72, -0.5),
        Band(48, 100, 6.455),
        Band(100, 6000, 0.6455, 0.5),
        Band(6000, 150_000, 50),
    ),
    "gb-8702-public": (
        Band(30, 3000, 0.4),
        Band(3000, 15_000, 1 / 7500, 1),
        Band(15_000, 300_000, 2),
    ),
}

NAMED_LIMITS = {name: Limit(name, bands) for name, bands in _TABLES.items()}
