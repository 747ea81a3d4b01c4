"""Puts an examination into words: each device, what it said it is, and what to mend."""

import os
import re
from collections.abc import Iterator, Sequence
from math import isfinite

from lrec_ctl.commissioning.doctor.examination import Examination
from lrec_ctl.commissioning.doctor.findings import Finding
from lrec_ctl.commissioning.procedure.session import RESUME
from lrec_ctl.commissioning.serial_ports import FoundPort
from lrec_ctl.control.journal import Journal
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.planning.advice import site_warnings
from lrec_ctl.site.model import Site

# The kernel numbers these in the order in which it finds them.
UNSTABLE_PORT = re.compile(r"/dev/tty(USB|ACM)\d+")
NOTABLE_BACKGROUND = 0.1


def diagnose(
    examination: Examination, journal: Journal, ports: Sequence[FoundPort]
) -> list[Finding]:
    first, last, site = examination.first, examination.last, examination.first.site
    warnings = [*map(str, site.warnings), *site_warnings(site.scene)]
    if not site.scene.probes:
        warnings.append("it has no probes, so safety rests on the model alone; add one")
    if site.simulated:
        warnings.append("its devices are simulated, so this proves nothing of real ones")
    findings = [Finding(None, "site", "warning", text) for text in warnings]
    if last.latch is not None:
        text = f"{last.latch.state}: {last.latch.reason}; {RESUME}"
        findings.append(Finding(None, "state", "problem", text))
    devices = [*_chargers(first, journal), *_probes(first), *_sensors(last), *_nodes(last, journal)]
    for finding in devices:
        findings.append(finding)
        notice = finding.device and finding.verdict == "ok" and journal.last_hint(finding.device)
        if notice:
            findings.append(Finding(finding.device, "notice", "warning", notice))
    return [*findings, *_ports(site, ports), *examination.leases, *examination.walks]


def _chargers(snapshot: Snapshot, journal: Journal) -> Iterator[Finding]:
    site = snapshot.site
    addresses = _addresses(site)
    for view in snapshot.chargers:
        interlock = site.switching[view.id].interlock
        if view.trouble:
            silent = not view.in_touch and not journal.last_hint(view.id)
            where = " and ".join(addresses[name] for name in (view.id, interlock) if name)
            mend = f"; check its power, its id and {where}" if silent else ""
            yield Finding(view.id, "charger", "problem", view.trouble + mend)
            continue
        text = f"{view.identity or 'answers'} on {addresses[view.id]}"
        if interlock:
            text += f"; interlock {journal.identities.get(interlock, 'answers')}"
            text += f" on {addresses[interlock]}"
        yield Finding(view.id, "charger", "ok", text)


def _probes(snapshot: Snapshot) -> Iterator[Finding]:
    addresses = _addresses(snapshot.site)
    for view in snapshot.probes:
        if view.trouble or view.w_m2 is None:
            text = (view.trouble or "no reading").removeprefix(f"probe {view.id} is ")
            mend = "" if text.endswith(")") else f"; check its power and {addresses[view.id]}"
            yield Finding(view.id, "probe", "problem", text + mend)
            continue
        share = view.w_m2 / view.limit_w_m2
        text = (
            f"{view.identity or 'reports'} on {addresses[view.id]}; "
            f"{view.w_m2:.2g} W/m2 with no charger told on, {share:.1%} of the limit"
        )
        if share > NOTABLE_BACKGROUND:
            yield Finding(view.id, "probe", "warning", f"{text}; find what else transmits")
        else:
            yield Finding(view.id, "probe", "ok", text)


def _sensors(snapshot: Snapshot) -> Iterator[Finding]:
    addresses = _addresses(snapshot.site)
    for sensor, view in zip(snapshot.site.scene.presence, snapshot.sensors, strict=True):
        where = addresses[view.id]
        if view.trouble is None:
            says = "counts as occupied" if view.occupied else "empty"
            yield Finding(
                view.id, "sensor", "ok", f"{view.identity or 'reports'} on {where}; {says}"
            )
        elif sensor.shows_life:
            text = f"{view.trouble.removeprefix(f'sensor {view.id} ')}; check its power and {where}"
            yield Finding(view.id, "sensor", "problem", text)
        else:
            text = f"nothing heard on {where}, but it reports only changes; try it with --walk"
            yield Finding(view.id, "sensor", "warning", text)


def _nodes(snapshot: Snapshot, journal: Journal) -> Iterator[Finding]:
    addresses, nodes, view = _addresses(snapshot.site), snapshot.site.scene.nodes, snapshot.nodes
    for index, node in enumerate(nodes):
        if node.id not in addresses:
            continue
        if isfinite(view.age_s[index]):
            text = f"{journal.identities.get(node.id, 'reports')} on {addresses[node.id]}"
            if view.is_measured[index]:
                text += f"; {view.energy_j[index] / node.capacity_j:.0%} full"
            yield Finding(node.id, "node", "ok", text)
        else:
            mend = journal.last_hint(node.id) or (
                f"check its battery, its id and {addresses[node.id]}, "
                "or raise --wait if it seldom reports"
            )
            yield Finding(node.id, "node", "problem", f"silent: {mend}")
    if unwired := sum(node.id not in addresses for node in nodes):
        text = f"{unwired} of the nodes have no port or topic, so their charge is estimated"
        yield Finding(None, "node", "ok", text)


def _ports(site: Site, ports: Sequence[FoundPort]) -> Iterator[Finding]:
    by_device = {port.device: port for port in ports}
    for name, device_id in {d.port: d.id for d in reversed(site.devices) if d.port}.items():
        port = by_device.get(os.path.realpath(name))
        unstable = f"{name} may be another device after a reboot or a replug"
        if port is not None and port.warning and name != port.by_path:
            mend = f'; write port = "{port.by_path}"' if port.by_path else ""
            yield Finding(device_id, "port", "warning", f"its adapter {port.warning}{mend}")
        elif UNSTABLE_PORT.fullmatch(name):
            mend = f'write port = "{port.stable_name}"' if port else "see `lrec-ctl ports`"
            yield Finding(device_id, "port", "warning", f"{unstable}; {mend}")


def _addresses(site: Site) -> dict[str, str]:
    return {
        # A URL may hold a password.
        d.id: f"port {re.sub('://[^/@]*@', '://', d.port)}" if d.port else f"topic {d.topic}"
        for d in site.devices
        if d.port or d.topic
    }
