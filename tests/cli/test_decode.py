import json
import subprocess
import sys
import tracemalloc

import pytest

from lrec_ctl.commissioning.captures import decode_capture
from lrec_profiles.catalog import builtin_names, load_profile
from lrec_profiles.errors import InputError
from tests.drivers.sensing.rig import decoded, device

SPOKEN = [
    name
    for name in builtin_names()
    if getattr(load_profile(name), "wire", None) or getattr(load_profile(name), "control", None)
]


@pytest.fixture
def decode(tmp_path, capsys):
    def run(profile, data, *options, frequency_mhz=915, capacity_j=None):
        (tmp_path / "capture").write_bytes(data)
        decode_capture(profile, str(tmp_path / "capture"), options, frequency_mhz, capacity_j)
        out, err = capsys.readouterr()
        return [json.loads(line) for line in out.splitlines()], err

    return run


def test_the_command_streams_stdin_before_it_ends():
    command = [
        sys.executable,
        "-m",
        "lrec_ctl",
        "decode",
        "mqtt-probe",
        "-",
        "--option=unit=mW/cm2",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(b"0.5\n")
        process.stdin.flush()
        line = process.stdout.readline()
    assert json.loads(line) == {"type": "probe", "w_m2": 5.0, "at_top": False}
    assert process.returncode == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reference_devices_are_decoded_whatever_their_ids(decode, encoding):
    text = (
        '{"type":"probe","id":"roof","w_m2":0.1}\r\nboot\r\n{"type":"node","id":"n","energy_j":1}\r\n'
        '{"type":"probe","id":"x","w_m2":NaN}\r\n{"type":"probe","id":7,"w_m2":0.2}'
    )
    records, _ = decode("reference-probe", text.encode(encoding))
    assert [(r["id"], r["w_m2"]) for r in records] == [("roof", 0.1), ("7", 0.2)]


@pytest.mark.parametrize(
    ("profile", "capture", "fields"),
    [
        (
            "reference-charger",
            b'{"type":"charger","id":"c","boot":"9","uptime_ms":5,"seq":7,"eirp_dbm":30}',
            {"id": "c", "on": True, "eirp_dbm": 30},
        ),
        ("tasmota-plug", b'Online\n{"StatusSTS":{"POWER":"ON"}}', {"on": True}),
        ("shelly-plug", b'{"result":{"was_on":true}}\n{"result":{"output":false}}', {"on": False}),
        ("minicircuits-rudat", b"ACK\r\n12.25\r\n", {"on": True, "attenuation_db": 12.25}),
        ("windfreak-synthhd", b"0\n1\n1\n1\n1\n-7.500\n915.0\n", {"on": True, "output_dbm": -7.5}),
    ],
)
def test_a_chargers_read_back_says_only_what_the_device_knows(decode, profile, capture, fields):
    assert decode(profile, capture)[0] == [{"type": "charger", **fields}]


def test_what_is_assumed_is_said_once(decode):
    records, err = decode("tinysa-ultra", b"{x\xc0\x12}" * 3, frequency_mhz=1830)
    assert [r["w_m2"] for r in records] == pytest.approx([4 * 4.66e-4] * 3, rel=1e-3)
    assert err.count("taking 174 dB") == err.count("taking 1830 MHz") == 1


def test_percent_is_a_share_of_the_capacity(decode):
    assert decode("esphome", b"50\nnan\n", capacity_j=3)[0][0]["energy_j"] == 1.5
    assert "--capacity-j" in decode("esphome", b"50")[1]


def test_a_reading_at_the_profiles_top_is_marked(decode):
    assert decode("ets-hi6006", b":D000.0000.0800.0800.0N\r")[0][0]["at_top"]


@pytest.mark.parametrize("profile", SPOKEN)
def test_every_profile_passes_over_a_banner(decode, profile):
    records, err = decode(profile, b"\x00\xffets Jan  8 2013\r\nAT+GCAP\r\nATE0\r\n")
    assert records == [] and "no readings" in err


@pytest.mark.parametrize("profile", SPOKEN)
def test_memory_does_not_grow_with_the_capture(profile):
    found, data = device(profile), b"{x" + b"x" * 2_000_000
    tracemalloc.start()
    decoded(found, data, 1 << 15)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1_900_000


@pytest.mark.parametrize(
    ("profile", "options", "keywords", "message"),
    [
        ("tinsa", [], {}, "tinysa"),
        ("powercast-p1110", [], {}, "no protocol"),
        ("tinysa", ["cable_loss_db"], {}, "KEY=VALUE"),
        ("tinysa", ["cable_los_db=3"], {}, "cable_loss_db"),
        ("mqtt-probe", ["unit=dBm"], {}, "unknown unit"),
        ("tinysa", [], {"frequency_mhz": 915e6}, "--frequency-mhz"),
        ("esphome", [], {"capacity_j": float("nan")}, "--capacity-j"),
    ],
)
def test_bad_arguments_name_the_mend(decode, profile, options, keywords, message):
    with pytest.raises(InputError, match=message):
        decode(profile, b"", *options, **keywords)


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        decode_capture("tinysa", str(tmp_path / "absent"), [], 915, None)
