"""The links that a site needs."""

from lrec_ctl.control.router import DeviceRouter
from lrec_ctl.control.signals import MQTT
from lrec_ctl.site.model import MqttSettings, Site
from lrec_drivers.links.link import Link
from lrec_drivers.links.mqtt_link import MqttLink
from lrec_drivers.links.serial_link import SerialLink
from lrec_drivers.messages import Packet

# Nodes have a connection of their own, so that their traffic never queues ahead of a probe's.
MQTT_NODES = "mqtt (nodes)"


def broker_link(
    mqtt: MqttSettings, topics: tuple[str, ...], will: Packet | None = None
) -> MqttLink:
    return MqttLink(
        host=mqtt.host,
        port=mqtt.port,
        topics=topics,
        tls=mqtt.tls,
        username=mqtt.username,
        password_file=mqtt.password_file,
        password_env=mqtt.password_env,
        ca_file=mqtt.ca_file,
        cert_file=mqtt.cert_file,
        key_file=mqtt.key_file,
        will=will,
    )


def links_of(site: Site, router: DeviceRouter) -> dict[str, Link]:
    links: dict[str, Link] = {d.port: SerialLink(d.port, d.serial) for d in site.devices if d.port}
    if site.mqtt is not None and MQTT in router.drivers:
        vital, of_nodes = router.topics()
        links[MQTT] = broker_link(site.mqtt, tuple(vital))
        if of_nodes:
            links[MQTT_NODES] = broker_link(site.mqtt, tuple(of_nodes))
    return links
