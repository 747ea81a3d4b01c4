"""Outputs of one source add as amplitudes unless the site says otherwise."""

import pytest

from lrec_profiles.errors import InputError
from tests.rooms import Bench, room_data, site_of


def two_outputs(a=(), b=(), control="windfreak-synthhd"):
    data = room_data()
    data["charger"] = [
        {"id": name, "profile": "generic-transmitter", "control": control, "port": "/dev/synth"}
        | {"position": [2.9 + 0.2 * n, 2, 3], "amplifier_gain_db": 28, "antenna_gain_dbi": 8}
        | {"interlock": {"control": "shelly-plug", "topic": f"amp-{name}"}}
        | ({"options": {"channel": n}} if "synth" in control else {"port": f"/dev/{name}"})
        | dict(keys)
        for n, (name, keys) in enumerate([("a", a), ("b", b)])
    ]
    data["probe"] = []
    return data


@pytest.mark.parametrize(
    ("a", "b", "groups"),
    [
        ({}, {}, ["source of a", "source of a"]),
        ({}, {"coherent_group": "lo"}, ["lo", "lo"]),
        ({"coherent_group": "x"}, {"coherent_group": "y"}, ["x", "y"]),
        ({}, {"coherent_group": False}, [None, None]),
        ({}, {"frequency_mhz": 868}, [None, None]),
        ({}, {"port": "/dev/other"}, [None, None]),
    ],
)
def test_one_port_at_one_frequency_is_one_group_unless_the_site_says_otherwise(a, b, groups):
    assert [c.coherent_group for c in site_of(two_outputs(a, b)).scene.chargers] == groups


@pytest.mark.parametrize(("keys", "is_safe"), [({}, True), ({"coherent_group": False}, False)])
def test_both_channels_of_a_synthhd_stay_under_the_limit_when_in_phase(keys, is_safe):
    bench = Bench(two_outputs(keys, keys))
    bench.sim.inject("chargers-coherent", "a", other="b")
    bench.advance(15)
    assert bench.on() and (bench.peak <= 1) == is_safe


@pytest.mark.parametrize("said", [None, "splitter", False])
def test_attenuators_at_one_frequency_are_asked_about(said):
    keys = {"source_dbm": 0} | ({} if said is None else {"coherent_group": said})
    warnings = site_of(two_outputs(keys, keys, "minicircuits-rcdat")).warnings
    assert any("if one source feeds" in str(w) for w in warnings) == (said is None)


def test_true_names_no_group_and_the_error_says_what_does():
    with pytest.raises(InputError, match="a name that they share, or false") as caught:
        site_of(two_outputs({"coherent_group": True}))
    assert len(caught.value.problems) == 1
