from functools import partial
from pathlib import Path

import pytest

from lrec_ctl.commissioning.doctor.diagnosis import diagnose
from lrec_ctl.commissioning.doctor.examination import examine
from lrec_ctl.commissioning.doctor.findings import Finding, as_text, is_well
from lrec_ctl.commissioning.serial_ports import FoundPort
from lrec_ctl.control.signals import Request
from lrec_ctl.site.load import load_site
from lrec_drivers.driver import Driver
from lrec_drivers.protocols.reference import ReferenceDriver
from lrec_sim.simulation import Message
from lrec_sim.twins.tasmota import TasmotaTwin
from tests.procedures import quick_data, run_procedure, solo_bench
from tests.rooms import room_data, site_of

EXAMPLES = Path(__file__).parents[3] / "examples"


def is_under_lease_test(bench):
    test = bench.snapshot().lease_test
    return test is not None and not test.is_over


class Visit:
    def __init__(self, site=None, faults=(), during_test=None, because=None, ports=(), out=()):
        self.bench = bench = solo_bench(site or site_of())
        for name, device, *params in faults:
            bench.sim.inject(name, device, **dict(*params))
        for charger in out:
            bench.request(Request("take-out", charger=charger))

        def each_cycle():
            if during_test and is_under_lease_test(bench):
                during_test(bench, bench.now_s - bench.snapshot().lease_test.told_s)

        examination = run_procedure(
            bench, partial(examine, wait_s=10, no_proof_because=because), each_cycle
        )
        self.findings = diagnose(examination, bench.engine.journal, ports)
        bench.advance(0.3)  # An off may wait behind a Tasmota's last few messages.
        self.truth = bench.sim.truth()
        assert self.truth.peak_exposure <= 1
        assert all(charger.eirp_dbm is None for charger in self.truth.chargers.values())

    def of(self, device, check):
        (finding,) = (f for f in self.findings if (f.device, f.check) == (device, check))
        return f"{finding.verdict}: {finding.text}"


def one_charger(probe=True, **keys):
    data = room_data()
    charger = {"id": "c1", "position": [2.6, 1.8, 3.2]} | keys
    data["charger"] = [charger if keys else data["charger"][0]]
    data["exposure"]["limit"] = "2 W/m2"
    data["probe"] = data["probe"][:1] if probe else []
    return site_of(data)


GENERATOR = {"profile": "generic-transmitter", "control": "keysight-scpi", "port": "/dev/mxg"}
GENERATOR |= {"amplifier_gain_db": 30, "antenna_gain_dbi": 6}
KINDS = {
    "reference": {},
    "tasmota": {"profile": "powercast-tx91501", "control": "tasmota-plug", "topic": "plug"},
    "shelly": {"profile": "powercast-tx91501", "control": "shelly-plug", "topic": "plug"},
    "tasmota interlock": GENERATOR | {"interlock": {"control": "tasmota-plug", "topic": "amp"}},
    "shelly interlock": GENERATOR | {"interlock": {"control": "shelly-plug", "topic": "amp"}},
}


def test_a_sound_site_has_no_findings_but_good_ones():
    visit = Visit()
    assert {f.verdict for f in visit.findings if "open-ground" not in f.text} == {"ok"}
    assert "reference charger c1 on port /dev/c1" in visit.of("c1", "charger")
    assert [charger.switch_ons for charger in visit.truth.chargers.values()] == [1, 1, 1]


@pytest.mark.parametrize("kind", ["tasmota", "tasmota interlock"])
def test_a_plug_that_will_freeze_for_want_of_a_time_server_is_named(kind, monkeypatch):
    monkeypatch.setattr(TasmotaTwin, "version", "9.5.0(tasmota)")
    monkeypatch.setattr(TasmotaTwin, "has_time_server", False)
    notice = Visit(one_charger(**KINDS[kind]), because="not asked").of("c1", "notice")
    assert notice.startswith("warning") and "freezes for 30 s" in notice and "NtpServer1" in notice


@pytest.mark.parametrize("kind", KINDS)
def test_a_lease_that_works_is_proven_by_read_back_and_probe(kind):
    lease = Visit(one_charger(**KINDS[kind])).of("c1", "lease")
    assert lease.startswith("ok") and lease.endswith("by its read-back and probe p1")


@pytest.mark.parametrize("kind", KINDS)
def test_a_lease_that_is_ignored_fails_and_the_charger_is_turned_off(kind):
    visit = Visit(one_charger(**KINDS[kind]), [("charger-ignores-lease", None)])
    assert visit.of("c1", "lease").startswith("problem")
    assert "do not leave it running" in visit.of("c1", "lease")
    assert not is_well(visit.findings)


def test_a_read_back_that_no_probe_confirms_is_only_a_warning():
    lease = Visit(one_charger(probe=False)).of("c1", "lease")
    assert lease.startswith("warning") and "only its own word" in lease


@pytest.mark.parametrize(
    ("probe", "faults", "expected"),
    [
        (True, [], "ok: it ended"),
        (True, [("charger-ignores-lease", None)], "problem: probe p1 still saw its field"),
        (False, [], "problem: not proven"),
    ],
)
def test_a_driver_with_no_query_needs_a_probe(monkeypatch, probe, faults, expected):
    def gag(bench, lapsed_s):
        monkeypatch.setattr(ReferenceDriver, "query", Driver.query)
        bench.sim.inject("charger-mute", "c1")
        bench.listeners.append(
            lambda *_: not is_under_lease_test(bench) and bench.sim.repair("charger-mute")
        )

    assert Visit(one_charger(probe), faults, gag).of("c1", "lease").startswith(expected)


@pytest.mark.parametrize(
    "interfere",
    [
        lambda bench: bench.request(Request("stop")),
        lambda bench: bench.sim.inject("probe-reads", "p1", w_m2=5),
        lambda bench: bench.sim.inject("reboot", "c1"),
    ],
    ids=["stop", "trip", "reboot"],
)
@pytest.mark.parametrize("kind", ["reference", "tasmota"])
def test_an_off_with_another_cause_never_passes_as_a_lease(kind, interfere):
    def just_before_the_end(bench, lapsed_s):
        if 2.4 < lapsed_s < 2.6:
            interfere(bench)

    faults = [("charger-ignores-lease", None)]
    visit = Visit(one_charger(**KINDS[kind]), faults, just_before_the_end)
    assert visit.of("c1", "lease").startswith("problem: not proven")


def test_an_off_that_a_driver_sends_by_itself_never_passes_as_a_lease():
    def find_a_retained_command(bench, lapsed_s):
        if 2.4 < lapsed_s < 2.6:
            bench._deliver([("mqtt", Message(b"ON", "cmnd/plug/POWER1", retained=True))], 0.0)

    site, faults = one_charger(**KINDS["tasmota"]), [("charger-ignores-lease", None)]
    lease = Visit(site, faults, find_a_retained_command).of("c1", "lease")
    assert lease.startswith("problem: not proven: cleared a retained command")


def test_an_off_long_before_the_end_of_the_lease_proves_nothing():
    def switch_off_by_hand(bench, lapsed_s):
        bench.sim.send("/dev/c1", Message(b'{"cmd": "set", "id": "c1", "eirp_dbm": null}\n'))

    assert "long before its lease" in Visit(one_charger(), (), switch_off_by_hand).of("c1", "lease")


@pytest.mark.parametrize("name", ["powercast-lab", "generator-bench"])
def test_the_examples_pass(name):
    visit = Visit(load_site(EXAMPLES / f"{name}.toml"))
    assert is_well(visit.findings)
    assert all("by itself" in visit.of(name, "lease") for name in visit.truth.chargers)


def test_an_unleased_charger_is_named_and_gets_no_power():
    visit = Visit(one_charger(**GENERATOR, unleased=True))
    assert visit.of("c1", "lease").startswith("warning: it has none")
    assert visit.truth.switchings == 0


def test_a_charger_out_of_service_is_no_problem_and_is_not_tried():
    visit = Visit(one_charger(), out=["c1"])
    assert visit.of("c1", "lease").startswith("warning: not tried: it is out of service; put it")
    assert "problem" not in {finding.verdict for finding in visit.findings}


def test_without_consent_nothing_is_switched_on():
    visit = Visit(because="no consent")
    assert visit.of("c2", "lease") == "warning: not tried: no consent"
    assert visit.truth.switchings == 0


@pytest.mark.parametrize(
    ("fault", "device", "check", "words"),
    [
        (("cable-pulled", "c1"), "c1", "charger", "/dev/c1"),
        (("charger-mute", "c3"), "c3", "charger", "check its power, its id and topic room/c3"),
        (("ports-swapped", "c1", {"other": "c2"}), "c1", "charger", "/dev/c1"),
        (("ports-swapped", "c1", {"other": "p1"}), "c1", "charger", "answers in its place"),
        (("probe-retained", "p2"), "p2", "probe", "retain"),
        (("probe-nan", "p1"), "p1", "probe", "w_m2 is not a number"),
        (("node-silent", "n4"), "n4", "node", "silent: check its battery"),
        (("broker-lost", None), "n4", "node", "topic room/n4"),
        (("probe-reads", "p1", {"w_m2": 1}), None, "state", "tripped: probe p1 read 1 W/m2"),
        (("charger-wrong-level", "c2"), "c2", "lease", "read back 25.5 dBm when told 22.5"),
    ],
)
def test_a_fault_is_a_problem_with_its_mend(fault, device, check, words):
    text = Visit(faults=[fault]).of(device, check)
    assert text.startswith("problem") and words in text


def test_a_dead_charger_does_not_keep_the_others_from_being_proven():
    visit = Visit(faults=[("device-missing", "c1")])
    assert [visit.of(c, "lease")[:2] for c in ("c1", "c2", "c3")] == ["wa", "ok", "ok"]


def test_a_strong_background_is_a_warning():
    visit = Visit(faults=[("background", "p1", {"w_m2": 0.1})], because="no consent")
    assert "find what else transmits" in visit.of("p1", "probe")


def test_a_port_name_that_may_change_is_told_with_its_stable_one():
    data = quick_data()
    data["charger"][0]["port"] = "/dev/ttyUSB7"
    stable = "/dev/serial/by-id/usb-x"
    port = FoundPort("/dev/ttyUSB7", stable, "", "0403:6001", "A1", stable, None, None)
    visit = Visit(site_of(data), because="no consent", ports=[port])
    assert visit.of("c1", "port").endswith(f'write port = "{stable}"')


def test_the_text_counts_many_sound_nodes_and_keeps_a_devices_words_as_text():
    findings = [Finding(f"n{i}", "node", "ok", "reports") for i in range(50)]
    text = as_text([*findings, Finding("c1", "charger", "problem", "says \x1b[2J")])
    assert "50 nodes report" in text and "n7" not in text and "\x1b" not in text
    assert text.endswith("1 problem, no warnings.")
