"""Runs the examples of the README and the docs that need neither hardware nor root."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import tomlkit

import lrec_ctl
from lrec_ctl.daemon.control_socket import call
from lrec_sim.broker import free_port
from tests.live import Gateway, wait_for
from tests.programs import needs
from tests.rooms import room_data

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# `make` runs this test, and the gateway's page needs root.
NOT_RUN = re.compile(r"make |lrec-ctl (doctor|conform|calibrate lab)")
# The last two have tests of their own.
NOT_HERE = {"gateway.md", "first-room.md", "experiments.md"}
RUNS_UNTIL_ENDED = re.compile(r"lrec-ctl (run|sim) |curl -N")
WITH_A_DAEMON = {"dashboard.md", "history.md", "mqtt.md", "testing.md", "troubleshooting.md"}


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    lines += re.findall(r"^\$ (.*)", "".join(blocks(page, "console")), re.MULTILINE)
    return [
        line for line in lines if line and not NOT_RUN.match(line) and page.name not in NOT_HERE
    ]


@pytest.fixture
def folder(tmp_path):
    """The files that the pages take for granted."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "site.toml").write_text(tomlkit.dumps(room_data()))
    (tmp_path / "mine.toml").write_text(blocks(ROOT / "docs/profiles.md", "toml")[0])
    (tmp_path / "lemma2.jsonl").write_text(
        blocks(ROOT / "docs/paper.md", "console")[0].split("\n")[1]
    )
    (tmp_path / "readings.csv").write_text("distance_m,rssi\n1,-10\n2,-16\n4,-22\n8,-28.1\n")
    return tmp_path


class Shell:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.stand_ins = folder, stack, {}
        self.environment = {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "HOME": str(folder),
            "XDG_CACHE_HOME": os.environ["XDG_CACHE_HOME"],
            "LREC_STATE_DIR": str(folder / ".local/state/lrec-ctl"),
        }

    def serve(self, with_daemon):
        """Private devices, broker and port stand in for those that the page names."""
        data, listen = room_data(), f"127.0.0.1:{free_port()}"
        data["site"]["name"] = "Lab"
        gateway = self.stack.enter_context(Gateway(self.folder, data, listen))
        gateway.state_dir = self.folder / ".local/state/lrec-ctl"
        for name in ("site.toml", "stricter.toml"):
            shutil.copy(gateway.site_file, self.folder / name)
        self.stand_ins = {
            "127.0.0.1:8080": listen,
            "mosquitto_pub": f"mosquitto_pub -h 127.0.0.1 -p {gateway.served.broker.port}",
            "curl": "curl --fail --noproxy '*'",
        }
        return gateway.start().charging() if with_daemon else gateway

    def run(self, line):
        if line.startswith(("curl", "mosquitto_pub")):
            needs(line.split()[0])
        runs_on = RUNS_UNTIL_ENDED.match(line)
        for named, private in self.stand_ins.items():
            line = line.replace(named, private)
        log = self.folder / f"{abs(hash(line))}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                ["bash", "-c", f"exec {line}" if runs_on else line],
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        self.stack.callback(process.wait)
        self.stack.callback(process.send_signal, signal.SIGTERM)
        if not runs_on:
            assert process.wait(240) == 0, f"{line}\n{log.read_text()}"
            return
        wait_for(lambda: re.search("as planned|lrec-ctl run", log.read_text()) or process.poll())
        assert process.poll() is None, f"{line}\n{log.read_text()}"


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_the_commands_work(page, folder):
    lines = commands(page)
    with ExitStack() as stack:
        shell = Shell(folder, stack)
        if page.name in WITH_A_DAEMON:
            gateway = shell.serve(with_daemon=not lines[0].startswith("lrec-ctl run"))
        if not any("init" in line for line in lines):
            shutil.copy(folder / "site.toml", folder / "lab.toml")
        if page.name == "history.md":
            call(gateway.state_dir, "stop")
            gateway.process.terminate()  # It writes its last batch.
            gateway.process.wait()
        for line in lines:
            shell.run(line)
        if any("stop" in line for line in lines):
            wait_for(lambda: gateway.status()["state"] == "stopped")


def run_python(page, folder):
    code = "\n".join(blocks(page, "python"))
    (folder / "example.py").write_text(code)
    runner = ["-m", "pytest"] if "def test_" in code else []
    command = [sys.executable, *runner, "example.py"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page.name not in NOT_HERE],
    ids=lambda page: page.name,
)
def test_the_python_works(page, folder):
    run_python(page, folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_parses(page):
    for text in blocks(page, "toml"):
        assert tomlkit.parse(text)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles}


def test_each_benchmark_that_a_page_names_imports():
    text = "".join(page.read_text() for page in PAGES)
    modules = sorted(set(re.findall(r"python -m (benchmarks\.\w+)", text)))
    assert len(modules) > 15
    subprocess.run([sys.executable, "-c", f"import {', '.join(modules)}"], cwd=ROOT, check=True)


def test_every_public_name_imports():
    assert all(getattr(lrec_ctl, name) for name in lrec_ctl.__all__)
