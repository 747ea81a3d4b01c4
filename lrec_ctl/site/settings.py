"""The [mqtt] and [http] tables as settings."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from lrec_ctl.site.model import HttpSettings, MqttSettings
from lrec_ctl.site.schema import HttpTable, MqttTable
from lrec_ctl.site.values import parse_broker, parse_listen
from lrec_profiles.errors import Problem
from lrec_profiles.files import Document, quoted, resolve_path

SECRET_FILE_KEYS = ("password_file", "ca_file", "cert_file", "key_file")


def mqtt_settings(table: MqttTable, site_name: str, folder: Path) -> MqttSettings:
    def path(text: str | None) -> Path | None:
        return resolve_path(text, folder).absolute() if text else None

    slug = "-".join(re.findall(r"[^\W_]+", site_name.lower())) or "site"
    status_topic = f"lrec-ctl/{slug}" if table.status_topic is None else table.status_topic
    return MqttSettings(
        *parse_broker(table.url),
        username=table.username,
        password_file=path(table.password_file),
        password_env=table.password_env,
        ca_file=path(table.ca_file),
        cert_file=path(table.cert_file),
        key_file=path(table.key_file),
        status_topic=status_topic.rstrip("/") or None,
        allow_resume=table.allow_resume,
        discovery_prefix=table.discovery_prefix.rstrip("/") or None,
    )


def http_settings(table: HttpTable) -> HttpSettings:
    return HttpSettings(*parse_listen(table.listen), table.allowed_hosts, table.token_for_reads)


def missing_secrets(document: Document, table: MqttTable, folder: Path) -> Iterator[Problem]:
    """They may exist on the gateway alone, so only running needs them."""
    for key in SECRET_FILE_KEYS:
        if (text := getattr(table, key)) and not os.access(resolve_path(text, folder), os.R_OK):
            message = f"to run, {quoted(text)} must exist and be readable; check the path"
            yield document.problem(("mqtt", key), message)
    if table.password_env and table.password_env not in os.environ:
        message = f"to run, set the environment variable {quoted(table.password_env)}"
        yield document.problem(("mqtt", "password_env"), message)
