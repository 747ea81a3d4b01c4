from functools import partial

import pytest

from lrec_ctl.commissioning.doctor.diagnosis import diagnose
from lrec_ctl.commissioning.doctor.examination import examine
from tests.control.test_presence import office_data
from tests.procedures import run_procedure, solo_bench
from tests.rooms import site_of

DEEDS = {"walk in": "person-enters", "keep still": "person-sits", "leave the": "person-leaves"}


def walked(fault=None, still_s=20, **params):
    """What is found of the west, where the fault is, by a walker who does as told."""
    bench = solo_bench(site_of(office_data(vacant_after_s=10)))
    if fault:
        bench.sim.inject(fault, "r1", **params)

    def obey(text):
        zone, _, request = text.partition(": ")
        for words, deed in DEEDS.items():
            if request.startswith(words):
                bench.sim.inject(deed, **({"zone": zone} if deed == "person-enters" else {}))

    def procedure(session):
        session.say = obey
        return partial(examine, wait_s=5, no_proof_because="a test", still_s=still_s)(session)

    findings = diagnose(run_procedure(bench, procedure), bench.engine.journal, [])
    assert bench.sim.truth().switchings == 0
    assert {f.verdict for f in findings if f.device in ("east", "r2")} == {"ok"}
    own = (f for f in findings if f.device in ("west", "r1") and f.check != "notice")
    return [f"{f.verdict}: {f.text}" for f in own]


def test_sound_sensors_pass():
    sensor, came, sat = walked()
    assert sensor == "ok: reports on port /dev/r1; empty"
    assert came == "ok: r1 saw the walker come in" and sat.startswith("ok: ")


@pytest.mark.parametrize(
    ("fault", "params", "words"),
    [
        ("presence-blind", {}, "problem: no sensor saw anybody"),
        ("presence-ghost", {}, "problem: not tried: r1 did not say empty"),
        ("presence-loses-still", {"after_s": 15}, "warning: the sensors lost the still walker"),
        ("presence-loses-still", {"after_s": 5}, "problem: the sensors lost the still walker"),
    ],
)
def test_a_sensor_that_misleads_is_named(fault, params, words):
    assert walked(fault, **params)[-1].startswith(words)


def test_a_silent_sensor_is_a_problem_without_a_walk():
    (found,) = walked("presence-silent", still_s=None)
    assert found.startswith("problem: has not reported yet") and "port /dev/r1" in found
