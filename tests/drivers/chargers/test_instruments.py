"""Generators and attenuators: their transcripts, and the faults that people have met."""

from dataclasses import replace

import pytest

from lrec_drivers.messages import ChargerReport, Identity, Packet
from lrec_drivers.protocols._scpi_settings import OTHERS
from lrec_sim.twins.scpi import ScpiTwin
from tests.drivers.bench import Bench, device, running
from tests.drivers.chargers.transcript import Transcript

PROFILES = ["keysight-scpi", "windfreak-synthhd", "minicircuits-rcdat", "minicircuits-rudat"]
every_instrument = pytest.mark.parametrize("profile", PROFILES)


def written(bench):
    return b"".join(packet.payload for packet in bench.down.log)


def test_scpi_transcript():
    sgs = Transcript("rohde-schwarz-scpi", "*CLS;*IDN?\n", has_sweep=False)
    sgs.hear("Rohde&Schwarz,SGS100A,1416.0505k02/101234,4.2\n", "*OPC?\n")
    first, *others = [f"*CLS;{setting.mend}\n:SYST:ERR?\n" for setting in OTHERS]
    assert first == "*CLS;:SOUR:CORR:STAT 0\n:SYST:ERR?\n"
    said = sgs.hear("1\n", ":OUTP:STAT 0\n" + first)
    assert said == [Identity("d", "Rohde&Schwarz,SGS100A,1416.0505k02/101234,4.2")]
    sgs.hear('0,"No error"\n', others[0])
    for trial in others[1:]:
        sgs.hear('-113,"Undefined header;:OUTP:MOD:STAT"\n', trial)
    sgs.hear('-241,"Hardware missing"\n')

    read = ":OUTP:STAT?;:SOUR:POW?;:SOUR:FREQ?;:UNIT:POW?;:SOUR:POW:OFFS?;:SYST:ERR?;"
    sgs.command(None, 1, f":OUTP:STAT 0\n:SOUR:POW -10.00 DBM\n{read}:SOUR:CORR:STAT?;*OPC?\n")
    off = sgs.hear('0;-10;915000000;DBM;0;0,"No error";0;1\n')
    assert off == [ChargerReport("d", None, 1, False)]
    sgs.command(22.5, 2, f":SOUR:POW -7.50 DBM\n{read}*OPC?\n")
    sgs.hear(
        '0;-7.50000000E+000;+9.15000000E+008;DBM;+0.0E+000;+0,"No error";+1\n',
        f":SOUR:POW -7.50 DBM\n:OUTP:STAT 1\n{read}*OPC?\n",
    )
    on = sgs.hear('1;-7.5;915000000;DBM;0;0,"No error";1\n')
    assert on == [ChargerReport("d", 22.5, 2, False)]


def test_windfreak_transcript():
    read, version = "C1C?h?E?r?VW?f?A?v0", "Firmware Version 3.25\n"
    synth = Transcript("windfreak-synthhd", "+", channel=1)
    synth.hear("WFT SynthHD 1230\n", "v0")
    synth.hear(version, "A?v0g?v0c?v0w?v0/?v0j?v0D?v0Z?v0x?v0*?v0pv0v0")
    synth.hear("0\n" + version * 12)  # This one answers only for AM.
    synth.command(None, 1, "C1h0E0r0C1W-10.000C1g0c0w0/0j0D0" + read)
    assert synth.hear("1\n0\n0\n0\n1\n-10.000\n1000.00000000\n0\n" + version) == [
        ChargerReport("d", None, 1, False, "checking its frequency, which is 1000 MHz")
    ]
    synth.command(None, 2, "C1f915.000000" + read)
    synth.hear("1\n0\n0\n0\n1\n-10.000\n915.00000000\n0\n" + version)
    synth.command(22.5, 3, "C1W-7.500" + read)
    synth.hear("1\n0\n0\n0\n1\n-7.500\n915.00000000\n0\n" + version, "C1W-7.500C1E1r1h1" + read)
    on = synth.hear("1\n1\n1\n1\n1\n-7.500\n915.00000000\n0\n" + version)
    assert on == [ChargerReport("d", 22.5, 3, False)]


def test_rcdat_transcript():
    rcdat = Transcript("minicircuits-rcdat", "MN?\r\n")
    rcdat.hear("\nMN=RCDAT-6000-90\r\n", "SN?\r\n")
    rcdat.hear("SN=11401010001\r\n")
    for level, ticket, attenuation in ((None, 1, "90.00"), (23.75, 2, "12.25")):
        rcdat.command(level, ticket, f":SETATT={attenuation}\r\n")
        for mode in ("SWEEP", "HOP") if ticket == 1 else ():
            rcdat.hear("1\r\n", f":{mode}:MODE:OFF\r\n")
        rcdat.hear("1\r\n", ":ATT?\r\n")
        rcdat.hear(f"1\r\n{attenuation}\r\n", ":STARTUPATT:INDICATOR?\r\n")  # A stray "done" too.
        rcdat.hear("F\r\n", ":STARTUPATT:VALUE?\r\n")
        rcdat.hear("90.0\r\n", "SN?\r\n")
        assert rcdat.hear("SN=11401010001\r\n") == [ChargerReport("d", level, ticket, False)]


def test_rudat_transcript_with_a_pause_inside_a_number_and_a_late_answer():
    rudat, model, serial = Transcript("minicircuits-rudat", "M\r"), "RUDAT-6000-90\r", "113092201\r"
    rudat.hear(model, "S\r")
    rudat.hear(serial)
    rudat.command(23.25, 1, "R\r")
    rudat.hear("90\r\n", "S\r")
    assert rudat.hear(serial) == [ChargerReport("d", None, 1, False)]
    rudat.command(23.25, 1, "B12.75E\r")
    rudat.hear("ACK\r\n", "R\r")
    rudat.hear("12.")
    rudat.poll(0.4)
    rudat.hear("75\r\n", "S\r")
    assert rudat.hear(serial) == [ChargerReport("d", 23.25, 1, False)]

    rudat.command(23.25, 2, "R\r")
    rudat.poll(2, "M\r")
    rudat.command(None, 3, "B90.00E\r")
    assert not [r for r in rudat.hear("12.75\r") if isinstance(r, ChargerReport)]
    rudat.hear(model + "ACK\r", "S\r")
    rudat.hear(serial, "B90.00E\r")


@every_instrument
def test_a_setting_is_rounded_down_and_never_up(profile):
    found = device(profile)
    bench = Bench(replace(found, chain_gain_db=found.chain_gain_db + 0.123))
    bench.refereed = False
    bench.run(2)
    bench.run(1, 25.0)
    assert 24.75 < bench.level < 25.0 == bench.last.eirp_dbm


@every_instrument
def test_with_swapped_ports_the_other_unit_gets_no_power_and_is_no_read_back(profile):
    bench = Bench(device(profile, identity=11401010001))
    bench.twin.serial = "11401010002"
    bench.refereed = False
    bench.run(1)
    assert not bench.run(12, 30.0)
    assert bench.level is None
    assert "11401010002" in bench.notices()
    bench.twin.serial = "11401010001"
    bench.run(8)
    assert bench.level == 30


@pytest.mark.parametrize("profile", ["rohde-schwarz-scpi", *PROFILES[1:]])
def test_another_kind_of_device_on_the_port_is_no_read_back(profile):
    keysight = device("keysight-scpi")
    bench = Bench(device(profile), twin=lambda _, *rest: ScpiTwin([keysight], *rest))
    assert not bench.run(8, 30.0)
    assert bench.level is None


@every_instrument
def test_a_reply_too_many_is_not_taken_for_the_answer(profile):
    bench = running(profile)
    bench.up.spoil = lambda packet: [Packet(b"0\r\n45\r\n"), packet]
    assert {report.eirp_dbm for report in bench.run(5)} <= {36}


@every_instrument
def test_an_unchanged_level_is_only_read(profile):
    bench = running(profile)
    for level in (36.0, None):
        bench.run(1, level)
        bench.down.log.clear()
        bench.run(2)
        assert not [s for s in (b"STAT ", b"POW ", b"h0", b"h1", b"=", b"B") if s in written(bench)]


@pytest.mark.parametrize(
    ("typed", "blocker"),
    [
        (b"SOUR:POW:OFFS -10", "offset"),
        (b"UNIT:POW DBUV", "unit"),
        (b"SOUR:FREQ 2.4e9", "frequency"),
        (b"SOUR:POW:MODE LIST", "sweep"),
        (b"NONSENSE", "-113"),
    ],
)
def test_a_generator_changed_at_its_panel_goes_off_is_mended_and_comes_back(typed, blocker):
    bench = running("keysight-scpi")
    bench.tell_twin(typed + b"\n")
    (report,) = bench.run(0.5)
    assert blocker in report.blocker
    assert (report.eirp_dbm, bench.level) == (36, None)
    bench.run(7)
    assert (bench.level, bench.last.blocker) == (36, None)


def test_a_refused_level_is_an_error_and_the_output_stays_off_at_the_old_one():
    bench = Bench(replace(device("keysight-scpi"), levels_dbm=(20.0, 55.0)))
    bench.run(2)
    assert {report.eirp_dbm for report in bench.run(2, 55.0)} == {None}
    assert any("Data out of range" in str(report.blocker) for report in bench.run(1))
    assert b"OUTP:STAT 1" not in written(bench)


def test_a_generator_switched_on_at_its_panel_is_reported_and_switched_off():
    bench = running("keysight-scpi")
    bench.run(1, None)
    bench.refereed = False
    bench.tell_twin(b"SOUR:POW 10;:OUTP:STAT 1\n")
    assert [report.eirp_dbm for report in bench.run(1)] == [40, None]


def test_two_windfreak_channels_share_the_port():
    bench = Bench(*(device("windfreak-synthhd", name, channel=n) for n, name in enumerate("ab")))
    bench.run(2)
    for bench.wanted in ({"a": 20.0, "b": 30.0}, {"a": 25.0, "b": None}):
        bench.run(1)
        assert bench.emitting == {r.device_id: r.eirp_dbm for r in bench.run(1)} == bench.wanted
    assert b"e" not in written(bench)


def test_two_chargers_on_one_windfreak_channel_get_no_power():
    bench = Bench(device("windfreak-synthhd", "a"), device("windfreak-synthhd", "b"))
    assert {report.eirp_dbm for report in bench.run(3, 30.0)} == {None}
    assert "shares its channel" in bench.last.blocker


def test_a_windfreak_that_boots_on_is_switched_off():
    bench = running("windfreak-synthhd")
    bench.tell_twin(b"e")
    bench.run(1, None)
    bench.refereed = False
    bench.reboot()
    assert bench.level == 36
    bench.plug()
    bench.run(0.1)
    assert bench.level is None


def test_an_rcdat_is_set_to_come_back_from_a_power_cut_parked():
    assert Bench(device("minicircuits-rcdat")).level == 36
    bench = running("minicircuits-rcdat")
    bench.reboot()
    assert bench.level is None


@pytest.mark.parametrize("profile", PROFILES[2:])
def test_an_attenuator_of_another_range_is_blocked_with_the_mend(profile):
    bench = Bench(device(profile))
    bench.twin.device = device(profile, max_db=30)
    bench.reboot()
    bench.run(2, 30.0)
    assert "max_db = 30" in bench.last.blocker
    assert bench.level == bench.last.eirp_dbm == 6
