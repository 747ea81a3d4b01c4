import json

import pytest
from serial.tools.list_ports_common import ListPortInfo

from lrec_ctl.cli.commands.ports import ports
from lrec_ctl.commissioning import serial_ports


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    infos = []
    monkeypatch.setattr(serial_ports, "LINKS_FOLDER", tmp_path)
    monkeypatch.setattr(serial_ports.list_ports, "comports", lambda: infos)

    def add(name, serial, location):
        info = ListPortInfo(str(tmp_path.resolve() / name))
        info.vid, info.pid, info.serial_number, info.location = 0x1A86, 0x7523, serial, location
        info.description = "USB\x1b[2J Serial"
        infos.append(info)
        for folder, link in [("by-id", f"{serial}{location[3:]}"), ("by-path", location)]:
            (tmp_path / folder).mkdir(exist_ok=True)
            (tmp_path / folder / link).unlink(missing_ok=True)
            (tmp_path / folder / link).symlink_to(f"../{name}")

    return add


def listed(capsys):
    ports(as_json=True)
    out, err = capsys.readouterr()
    return ["/".join(port["stable_name"].split("/")[-2:]) for port in json.loads(out)], err


def test_adapters_with_their_own_serial_numbers_go_by_id(plug_in, capsys):
    plug_in("ttyUSB0", "A1", "1-1")
    plug_in("ttyUSB1", "B2", "1-2:1.0")
    plug_in("ttyUSB2", "B2", "1-2:1.1")
    assert listed(capsys) == (["by-id/A1", "by-id/B2:1.0", "by-id/B2:1.1"], "")


@pytest.mark.parametrize("serial", ["0001", None])
def test_adapters_that_share_an_id_go_by_path_with_a_warning(plug_in, capsys, serial):
    plug_in("ttyUSB0", serial, "1-1")
    plug_in("ttyUSB1", serial, "1-2")
    names, err = listed(capsys)
    assert names == ["by-path/1-1", "by-path/1-2"] and err.count("shares its id") == 2


def test_the_text_has_a_line_to_paste_and_no_control_characters(plug_in, capsys, tmp_path):
    plug_in("ttyUSB0", "A1", "1-1")
    ports()
    out = capsys.readouterr().out
    assert f'port = "{tmp_path}/by-id/A1"' in out and "\x1b" not in out


def test_no_port_is_no_error(plug_in, capsys):
    assert listed(capsys) == ([], "")
