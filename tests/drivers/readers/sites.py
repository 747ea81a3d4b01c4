"""The shared small room with RFID readers as its chargers, and ways to meddle with a reader."""

import struct

from tests.rooms import room_data

READER = {"profile": "llrp-reader", "antenna_gain_dbi": 7, "cable_loss_db": 1}


def reader_data(one_reader=False):
    data = room_data()
    for port, charger in enumerate(data["charger"], 1):
        charger.pop("topic", None)
        charger |= READER | {"control": "impinj-reader", "port": f"socket://reader-{port}:5084"}
        if one_reader:
            charger |= {"port": "socket://reader:5084", "options": {"antenna": port}}
    return data


def twin_of(bench, charger_id="c1"):
    return bench.sim._network.station_of[charger_id].twin


def kinds_in(packets):
    """The types of the messages in packets."""
    data, kinds = b"".join(packet.payload for packet in packets), []
    while data:
        word, length = struct.unpack_from(">HI", data)
        kinds.append(word & 0x3FF)
        data = data[length:]
    return kinds
