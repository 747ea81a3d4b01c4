"""The real daemon against simulated devices on real ptys and a real broker."""

import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import psutil
import tomlkit

from lrec_ctl.daemon.control_socket import call
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.startup import open_gateway
from lrec_ctl.simulation.served import ServedSite
from lrec_ctl.site.load import load_site
from tests.rooms import room_data

LREC_CTL = [sys.executable, "-m", "lrec_ctl"]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_for(condition, within_s=60):
    """The condition's first true value. The time only keeps a failure from hanging."""
    deadline_s = time.monotonic() + within_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "the condition never held"
        time.sleep(0.02)
    return value


def lrec_ctl(*args, **options):
    command = [*LREC_CTL, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)


@contextmanager
def daemon_in_thread(site, state_dir, **options):
    with open_gateway(site, state_dir, **options) as daemon:
        thread = threading.Thread(target=daemon.run)
        thread.start()
        try:
            yield daemon
        finally:
            daemon.end()
            thread.join()


class Gateway:
    """A served site as a context manager, on which `start` runs `lrec-ctl run` as a process."""

    def __init__(self, folder, site=None, http_listen=None, **served_options):
        """`site` is a site file, or the data of one."""
        if site is None or isinstance(site, dict):
            (folder / "source.toml").write_text(tomlkit.dumps(site or room_data()))
            site = folder / "source.toml"
        self.served = ServedSite(load_site(site), **served_options)
        self.site_file, self.state_dir = folder / "served.toml", folder / "state"
        self.log_file, self.http_listen = folder / "daemon.log", http_listen
        self.process = None

    def __enter__(self):
        self.served.__enter__().write_site(self.site_file, self.http_listen)
        return self

    def __exit__(self, *error):
        if self.process is not None:
            self.kill()
        self.served.__exit__(*error)
        if error[0] and self.log_file.exists():
            print(self.log[-4000:])

    def start(self, *args, launcher=LREC_CTL, **options):
        command = [*launcher, "run", self.site_file, "--state-dir", self.state_dir, *args]
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(command, **{"stderr": log} | options)
        return self

    def kill(self):
        self.process.send_signal(signal.SIGKILL)
        self.process.wait()

    @property
    def log(self):
        return self.log_file.read_text()

    def status(self):
        """Empty while the daemon does not answer."""
        with suppress(CommandError):
            return call(self.state_dir, "status")["status"]
        return {}

    def powers(self):
        return {name: charger.eirp_dbm for name, charger in self.served.truth().chargers.items()}

    def on(self):
        return {name for name, eirp_dbm in self.powers().items() if eirp_dbm is not None}

    def is_at_plan(self):
        planned = {c["id"]: c["planned_dbm"] for c in self.status().get("chargers", ())}
        return any(planned.values()) and planned == self.powers()

    def charging(self):
        wait_for(self.is_at_plan)
        return self
