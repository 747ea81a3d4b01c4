"""Whether a stop sent over MQTT reaches the daemon."""

from lrec_ctl.commissioning.doctor.findings import Finding
from lrec_ctl.gateway.integrations.command_check import check_once
from lrec_ctl.gateway.integrations.topics import Topics
from lrec_ctl.site.model import Site


def broker_findings(site: Site) -> list[Finding]:
    if site.mqtt is None or site.mqtt.status_topic is None:
        return []
    topics = Topics(site.mqtt.status_topic)
    if trouble := check_once(site.mqtt, topics):
        return [Finding(None, "mqtt", "warning", trouble)]
    return [Finding(None, "mqtt", "ok", f"the daemon hears commands on {topics.command}")]
