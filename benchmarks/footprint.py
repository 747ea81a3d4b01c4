"""The daemon's memory, processor time and leases with the dashboard open, and start-up times."""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from lrec_sim.broker import free_port
from tests.live import LREC_CTL, Gateway
from tests.rooms import hall_data


def cpu_s(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def switch_ons(gateway):
    return sum(charger.switch_ons for charger in gateway.served.truth().chargers.values())


def wall_s(*command):
    def once():
        start_s = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start_s

    return statistics.median(once() for _ in range(11))


def measure(browser, folder, size, duration_s):
    listen = f"127.0.0.1:{free_port()}"
    with Gateway(folder, hall_data(*size), listen) as gateway, browser.new_page() as page:
        gateway.start().charging()
        page.goto(f"http://{listen}/")
        page.wait_for_timeout(5000)
        daemon = psutil.Process(gateway.process.pid)
        processes = [daemon, *daemon.children()]
        used_s, were_switched = cpu_s(processes), switch_ons(gateway)
        page.wait_for_timeout(1000 * duration_s)
        share = (cpu_s(processes) - used_s) / duration_s
        memory_mb = [process.memory_info().rss / 1e6 for process in processes]
        # A lease that ran out would show as a charger coming on again.
        chargers = size[0] * size[1]
        print(
            f"{chargers} chargers, {10 * chargers} nodes: {sum(memory_mb):.0f} MB "
            f"({memory_mb[0]:.0f} daemon), {share:.1%} of a core, "
            f"{switch_ons(gateway) - were_switched} missed leases in {duration_s:g} s"
        )
        page.close()
        print(
            f"  --help {wall_s(*LREC_CTL, '--help'):.2f} s, "
            f"status {wall_s(*LREC_CTL, 'status', '--state-dir', gateway.state_dir):.2f} s, "
            f"an empty Python {wall_s(sys.executable, '-c', ''):.2f} s"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=120)
    duration_s = parser.parse_args().duration
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for size in ((5, 2), (10, 10)):
            with tempfile.TemporaryDirectory() as folder:
                measure(browser, Path(folder), size, duration_s)


if __name__ == "__main__":
    main()
