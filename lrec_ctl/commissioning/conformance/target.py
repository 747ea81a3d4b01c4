"""Checks the command's arguments, and turns them into a link and a level."""

from dataclasses import replace
from pathlib import Path

from lrec_ctl.site.devices import sample_device
from lrec_ctl.site.values import parse_broker
from lrec_drivers.links.link import Link
from lrec_drivers.links.mqtt_link import MqttLink
from lrec_drivers.links.serial_link import SerialLink
from lrec_profiles.device import Device
from lrec_profiles.errors import InputError


def reference_charger(profile: str) -> Device:
    device = sample_device(profile)
    if (device.role, device.protocol) != ("charger", "reference"):
        raise InputError('--profile: name a charger\'s profile whose protocol is "reference"')
    return device


def choose_level(device: Device, level_dbm: float | None) -> float:
    levels = device.levels_dbm
    if level_dbm is not None and level_dbm not in levels:
        raise InputError(
            f"--level: {level_dbm:g} is not among the profile's levels, {levels[0]:g} to "
            f"{levels[-1]:g} dBm; choose one, or name your own --profile"
        )
    return levels[0] if level_dbm is None else level_dbm


def port_link(device: Device, port: str, baud: int | None) -> Link:
    return SerialLink(port, replace(device.serial, baud=baud or device.serial.baud))


def topic_link(
    topic: str, broker: str, username: str | None, password_env: str | None, ca_file: Path | None
) -> Link:
    if not topic or set(topic) & set("#+\0"):
        raise InputError("--topic: give the charger's own topic, without wildcards, such as lab/c1")
    try:
        host, port, tls = parse_broker(broker)
    except ValueError as error:
        raise InputError(f"--broker: {error}") from None
    topics = (f"{topic}/state",)
    return MqttLink(host, port, topics, tls, username, password_env=password_env, ca_file=ca_file)
