"""Uses the product from outside, and lists what a program could rest on, one fact a line."""

import csv
import json
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

import httpx
import typer
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from lrec_ctl import load_site, run_experiment
from lrec_ctl.cli.app import build_app
from lrec_ctl.simulation.served import ServedSite
from tests.live import LREC_CTL, lrec_ctl, wait_for

FILES = Path(__file__).with_name("files")
INSTANCE = {
    "area": [5, 5],
    "alpha": 1,
    "beta": 1,
    "gamma": 0.1,
    "rho": 0.2,
    "radii": [0.6],
    "chargers": [{"x": 1, "y": 2, "energy": 10}],
    "nodes": [{"x": 1.5, "y": 2, "capacity": 1}],
}
CAPTURES = {
    "charger": {"boot": "9f3a", "uptime_ms": 5, "seq": 6, "eirp_dbm": 30.0, "energy_j": 4.0},
    "node": {"energy_j": 0.12, "input_dbm": -3.5},
    "probe": {"w_m2": 0.031},
}


def keys(name, data):
    """The path of every key in some JSON."""
    found = {name}
    if isinstance(data, dict):
        return found.union(*(keys(f"{name}.{key}", value) for key, value in data.items()))
    if isinstance(data, list):
        return found.union(*(keys(f"{name}[]", v) for v in data if isinstance(v, dict | list)))
    return found


def output_of(*args):
    """In this process, which is quicker."""
    return CliRunner().invoke(build_app(), list(map(str, args))).stdout


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def command_line():
    root = typer.main.get_command(build_app())
    found = set()
    for name, command in {"lrec-ctl": root, **root.commands}.items():
        found.add(name)
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for parameter in command.params:
            is_argument = parameter in arguments
            flags = [*parameter.opts, *parameter.secondary_opts]
            for flag in [f"argument {arguments.index(parameter) + 1}"] if is_argument else flags:
                is_switch = getattr(parameter, "is_flag", False)
                found.add(f"{name} {flag}" + " VALUE" * (not is_argument and not is_switch))
                if parameter.required:
                    found.add(f"{name} needs {flag}")
    return found


def offline_json(folder):
    site, found = FILES / "site.toml", set()
    (bad := folder / "bad.toml").write_text("version = 1\nsight = 1\n")
    (instances := folder / "instances.jsonl").write_text(json.dumps(INSTANCE) + "\n")
    (readings := folder / "readings.csv").write_text(
        "room,distance,rssi\n" + "".join(f"a,{d},{-30 - 3 * d}\n" for d in range(1, 9))
    )
    recording = (FILES / "recording.jsonl").read_text()
    (edited := folder / "edited.jsonl").write_text(recording.replace("0.777", "0.007"))
    commands = {
        "plan": ("plan", site, "--json"),
        "check": ("check", site, "--json"),
        "check, bad": ("check", bad, "--json"),
        "profiles": ("profiles", "--json"),
        "profiles FILE": ("profiles", FILES / "profile.toml", "--json"),
        "solve": ("solve", instances, "--planner", "iterative"),
        "solve, phased": ("solve", instances, "--planner", "phased"),
        "calibrate --csv": ("calibrate", "--csv", readings, "--json"),
        "replay": ("replay", edited, "--json"),
    }
    for kind in ("site", "profile"):
        assert json.loads(output_of("schema", kind))["$defs"]
    for kind, report in CAPTURES.items():
        (capture := folder / kind).write_text(json.dumps({"type": kind, "id": "d"} | report) + "\n")
        commands[f"decode {kind}"] = ("decode", f"reference-{kind}", capture)
        commands[f"profiles {kind}"] = ("profiles", f"reference-{kind}", "--json")
    for name, args in commands.items():
        found |= keys(name, json.loads(output_of(*args)))
    # Which decisions differ depends on the controller of the day.
    found = {fact for fact in found if "recorded[]" not in fact and "replayed[]" not in fact}
    return found | {f"profile {row['name']}" for row in json.loads(output_of("profiles", "--json"))}


def simulated(folder):
    """The summary of `sim` under the stored scenario."""
    options = ("--scenario", FILES / "scenario.toml", "--out", folder / "simulated.toml")
    return json.loads(
        lrec_ctl("sim", FILES / "site.toml", *options, "--duration", 1, "--json").stdout
    )


def demo_json():
    return keys(
        "demo", json.loads(lrec_ctl("demo", FILES / "site.toml", "--duration", 1, "--json").stdout)
    )


def commissioning_json(folder):
    with ServedSite(load_site(FILES / "site.toml")) as served:
        served.write_site(site := folder / "served.toml")
        port = next(device.port for device in served.site.devices if device.id == "c1")
        common = (site, "--json", "--state-dir", folder / "state")
        commands = [
            ("doctor", *common, "--no-transmit", "--wait", 1),
            ("calibrate", *common, "--yes", "--levels", 1, "--dwell", 3),
            ("conform", "--port", port, "--level", 21, "--yes", "--json"),
        ]
        return set().union(*(keys(c[0], json.loads(lrec_ctl(*c).stdout)) for c in commands))


def experiment_results(folder):
    rows = run_experiment(FILES / "experiment.toml", folder, jobs=1)
    found = keys("run_experiment", rows)
    found |= keys("manifest", json.loads((folder / "manifest.json").read_text()) | {"versions": 0})
    for name in ("summary.csv", "series.csv"):
        found |= keys(name, table(folder / name))
    return rows, found


def exported(state_dir, folder):
    folder.mkdir()
    output_of("export", "--state-dir", state_dir, "--out", folder)
    return {path.stem: table(path) for path in sorted(folder.iterdir())}


def stored_state(folder):
    """A state folder as the release left it, after a trip."""
    folder.mkdir()
    for name in ("state.json", "history.db"):
        shutil.copy(FILES / name, folder)
    return folder


class Running:
    """`lrec-ctl run` on the stored site, with a web client and a listener on its broker."""

    def __init__(self, served, state_dir, http, heard, publish):
        self.served, self.state_dir, self.http = served, state_dir, http
        self.heard, self.publish = heard, publish

    def status(self):
        with suppress(httpx.TransportError):
            return self.http.get("/api/status").json()
        return {}

    def is_emitting(self):
        return any(c.eirp_dbm is not None for c in self.served.truth().chargers.values())

    def post(self, route):
        token = (self.state_dir / "token").read_text().strip()
        return self.http.post(route, headers={"Authorization": f"Bearer {token}"})

    def facts(self):
        found = keys(
            "status", json.loads(output_of("status", "--json", "--state-dir", self.state_dir))
        )
        for route in ("status", "floor", "map", "history", "events", "token", "none"):
            found |= keys(f"GET /api/{route}", self.http.get(f"/api/{route}").json())
        found |= keys("GET /healthz", self.http.get("/healthz").json())
        for route, methods in self.http.get("/openapi.json").json()["paths"].items():
            for method, operation in methods.items():
                found.add(name := f"{method.upper()} {route}")
                found |= {f"{name}?{p['name']}" for p in operation.get("parameters", ())}
        for family in text_string_to_metric_families(self.http.get("/metrics").text):
            for sample in family.samples:
                found.add(name := f"metric {sample.name} ({family.type})")
                found |= {f"{name} {label}={value}" for label, value in sample.labels.items()}
        for message in list(self.heard):
            if message.payload.startswith(b"{"):
                found |= keys(f"topic {message.topic}", json.loads(message.payload))
        return found


@contextmanager
def running(folder, state_dir, *options):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    heard, client = [], Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _client, _data, message: heard.append(message)
    with (
        ServedSite(load_site(FILES / "site.toml")) as served,
        httpx.Client(base_url=f"http://{address}", trust_env=False, timeout=60) as http,
    ):
        served.write_site(site := folder / "served.toml", address)
        client.connect(served.site.mqtt.host, served.site.mqtt.port)
        client.subscribe([("lrec-ctl/#", 0), ("homeassistant/#", 0)])
        client.loop_start()
        command = [*LREC_CTL, "run", site, "--state-dir", state_dir, *options]
        with subprocess.Popen(command) as process:
            try:
                daemon = Running(served, state_dir, http, heard, client.publish)
                wait_for(
                    lambda: any(p["w_m2"] is not None for p in daemon.status().get("probes", ()))
                )
                yield daemon
            finally:
                process.terminate()
                client.disconnect()
                client.loop_stop()


def served_facts(daemon):
    """While tripped, and again after a resume over MQTT."""
    wait_for(lambda: any(message.topic.endswith("/status") for message in daemon.heard))
    found = daemon.facts()
    daemon.publish("lrec-ctl/released/command", "resume")
    wait_for(lambda: daemon.is_emitting() and daemon.status()["certificate"])
    wait_for(lambda: any(b'"bound"' in message.payload for message in daemon.heard))
    wait_for(lambda: any(message.topic.endswith("/result") for message in daemon.heard))
    wait_for(lambda: all(node["input_dbm"] is not None for node in daemon.status()["nodes"]))
    wait_for(lambda: daemon.http.get("/api/history").json()["probes"])
    found |= daemon.facts()
    with daemon.http.stream("GET", "/api/live?floor=true") as response:
        events = (line for line in response.iter_lines() if line.startswith("event: "))
        found |= set(islice(events, 3))
    found |= keys("POST /api/stop", daemon.post("/api/stop").json())
    return found | {f"POST /api/resume gives {daemon.post('/api/resume').status_code}"}
