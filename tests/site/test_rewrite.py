from pathlib import Path

from lrec_ctl.site.rewrite import rewired_site_text
from tests.profiles.test_msi import msi_text
from tests.site.files import NODE, PROBE, SITE, TABLE, load, write_control


def test_a_rewired_site_is_the_same_room_from_any_folder(tmp_path, monkeypatch):
    write_control(tmp_path, "plug", 'type = "switch"\nlease = true')
    (tmp_path / "a.msi").write_text(msi_text())
    (tmp_path / "n.csv").write_text('id,x,y,z\n"a ""b"" \\",1,2,3\n2,4,5,1\n')
    charger = (
        'pattern = "a.msi"\ntopic = "real"\ninterlock = { control = "plug.toml", port = "real" }\n'
    )
    broker = (
        '[mqtt]\nurl = "mqtts://real"\nusername = "real"\nca_file = "real"\nallow_resume = true\n'
    )
    nodes = NODE + 'port = "real"\n' + TABLE + 'topic = "real/{id}"\n'
    before = load(tmp_path, SITE + charger + nodes + PROBE + broker + '[http]\nlisten = "real:80"')
    ports, topics = {"c1": "/dev/pts/1", "p1": "/dev/pts/2"}, {"c1-interlock": "i", "2": "n"}
    monkeypatch.chdir(tmp_path)

    text = rewired_site_text(Path("lab.toml"), ports, topics, "mqtt://127.0.0.1:9", None)

    (tmp_path / "other").mkdir()
    after = load(tmp_path / "other", text, wired=True)
    assert (after.name, after.scene, after.switching) == (
        before.name,
        before.scene,
        before.switching,
    )
    assert {d.id: d.port for d in after.devices if d.port} == ports
    assert {d.id: d.topic for d in after.devices if d.topic} == topics
    assert (after.mqtt.port, after.mqtt.allow_resume, after.http) == (9, True, None)
    assert "real" not in text.replace(str(tmp_path), "")
