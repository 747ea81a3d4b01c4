"""Bytes against the standard, a real reader's reply, and llrpkit's independent codec."""

import json

import pytest
from llrpkit.protocol import decode_message

from lrec_ctl.commissioning.captures import decode_capture
from lrec_drivers.protocols._llrp_reader import Capabilities
from lrec_drivers.protocols._llrp_rospec import RoSpec
from lrec_drivers.protocols._llrp_wire import MalformedError
from tests.drivers.bench import Bench, device, running

# Laid out by hand from chapter 16: two antennas; 10, 31.5 and -0.5 dBm; two fixed channels.
CAPABILITIES = bytes.fromhex(
    "011f0008 0000 0000"
    "00890015 0002 0000 000000a1 00000007 0003 312e30"
    "008f0037 0114 0002 0090002f"
    "00910008 0000 03e8  00910008 0005 0c4e  00910008 0009 ffce"
    "00920013 00 0094000e 0002 000d35a4 000d37fc"
)


def decoded(tmp_path, capsys, data):
    (path := tmp_path / "capture.bin").write_bytes(data)
    decode_capture("llrp-reader", str(path), [], 915, None)
    out, notes = capsys.readouterr()
    return [json.loads(line) for line in out.splitlines()], notes


def test_a_real_readers_reply_has_81_levels_from_10_to_30_dbm(shared, tmp_path, capsys):
    body = (shared / "data" / "llrp_impinj_capabilities.bin").read_bytes()
    for data in (body, b"\x04\x0b" + (len(body) + 10).to_bytes(4) + bytes(4) + body):
        (reader,), _ = decoded(tmp_path, capsys, data)
        assert reader["levels_dbm"] == [10 + step / 4 for step in range(81)]
        assert reader["channels_mhz"] == [902.75 + step / 2 for step in range(50)]
    assert Capabilities.parse(body).misfit(device("llrp-reader")) is None


def test_a_table_is_read_by_its_indexes_and_signs():
    reader = Capabilities.parse(CAPABILITIES)
    assert (reader.antennas, reader.name) == (2, "maker 161 model 7, firmware 1.0")
    assert reader.powers_dbm == {0: 10, 5: 31.5, 9: -0.5}
    assert (reader.is_hopping, reader.all_channels_hz) == (False, [865.7e6, 866.3e6])
    port = device("llrp-reader")
    assert [reader.index_for(port, dbm + 6) for dbm in (-1, 9.99, 10, 31.49, 40)] == [
        *(None, 9, 0, 0, 5)
    ]


def test_no_part_of_a_reply_passes_for_the_whole():
    for length in range(len(CAPABILITIES)):
        with pytest.raises(MalformedError):
            Capabilities.parse(CAPABILITIES[:length])


def messages(packets):
    data = b"".join(packet.payload for packet in packets)
    while data:
        length = int.from_bytes(data[2:6])
        message = decode_message(data[:length])
        assert message.to_bytes(message_id=message.message_id) == data[:length]
        yield message
        data = data[length:]


def test_another_implementation_reads_all_that_driver_and_twin_say():
    bench = running("llrp-reader")
    assert len({type(message) for message in messages(bench.up.log)}) > 10
    (spec,) = (m.ro_spec for m in messages(bench.down.log) if hasattr(m, "ro_spec"))
    start, stop = (
        spec.ro_boundary_spec.ro_spec_start_trigger,
        spec.ro_boundary_spec.ro_spec_stop_trigger,
    )
    assert int(start.ro_spec_start_trigger_type) == 0
    assert (int(stop.ro_spec_stop_trigger_type), stop.duration_trigger_value) == (1, 3000)
    assert "transmit_power=81" in str(spec)


def test_a_rospec_is_read_back_as_it_was_written():
    spec = RoSpec(7, 1000, ((1, 11), (3, 81)))
    assert RoSpec.parse(spec.encode(hop_table=2)[4:]) == spec


def test_decode_gives_the_live_drivers_levels_or_says_why_not(tmp_path, capsys):
    bench = Bench(device("llrp-reader"))
    bench.run(1)
    start = len(bench.up.log)
    bench.run(1, 26)
    whole = b"".join(packet.payload for packet in bench.up.log)
    records, _ = decoded(tmp_path, capsys, whole)
    assert len(records[0]["levels_dbm"]) == 81
    assert records[-1] == {"type": "charger", "on": True, "output_dbm": 20}
    records, notes = decoded(tmp_path, capsys, b"".join(p.payload for p in bench.up.log[start:]))
    assert not any(record["on"] for record in records)
    assert "needs the capabilities reply" in notes
    assert "no whole message" in decoded(tmp_path, capsys, whole[:-3])[1]
