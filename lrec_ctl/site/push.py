"""The [push] table. A service's URL holds its token, so no error repeats one."""

import os
import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from lrec_ctl.site.model import PushSettings
from lrec_ctl.site.values import TableWithUnits, Text
from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files import Document, quoted, read_text, resolve_path

MAX_URLS = 8
MAX_FILE_BYTES = 2**20
NEEDS_APPRISE = "push messages need the extra [push]; run `pip install apprise`"

_URL = re.compile(r"[A-Za-z][A-Za-z0-9]*://\S*")
_KEEP_OUT = 'URLs are secrets: put them in a file of their own, and name it as "urls_file"'
_DEFAULTS = PushSettings()


class PushTable(TableWithUnits):
    urls_file: Text | None = None
    """A file of Apprise URLs, one a line."""
    urls_env: Text | None = None
    """The name of an environment variable that holds them, parted by spaces."""
    hold_s: float = Field(_DEFAULTS.hold_s, ge=1, le=604_800)
    """A hold is told once it has lasted this long."""
    lost_s: float = Field(_DEFAULTS.lost_s, ge=1, le=604_800)
    """A device is told as lost once it has been in trouble for this long."""
    low_percent: float = Field(_DEFAULTS.low_percent, ge=0, le=80)
    """A node is about to run flat once its charge falls below this. 0 tells of none."""
    max_per_hour: int = Field(_DEFAULTS.max_per_hour, ge=1, le=600)
    """Messages to each service. Trips have as many again."""

    @model_validator(mode="before")
    @classmethod
    def _holds_no_url(cls, data: Any) -> Any:
        if "://" in str(data):
            raise ValueError(_KEEP_OUT)
        return data

    @field_validator("urls_env")
    @classmethod
    def _is_a_name(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z_]\w*", name):
            raise ValueError('give the name of the variable alone, such as "PUSH_URLS"')
        return name

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.urls_file) == bool(self.urls_env):
            raise ValueError('give either "urls_file" or "urls_env"')
        return self


def push_settings(table: PushTable, folder: Path) -> PushSettings:
    path = resolve_path(table.urls_file, folder).absolute() if table.urls_file else None
    return PushSettings(path, **table.model_dump(exclude={"urls_file"}))


def read_urls(settings: PushSettings) -> dict[str, str]:
    """Each URL, with words for where it stands that are safe to show. Raises `InputError`."""
    if (path := settings.urls_file) is not None:
        source, noun, entries = str(path), "line", read_text(path, MAX_FILE_BYTES).split("\n")
    else:
        source, noun = f"${settings.urls_env}", "URL"
        entries = os.environ.get(str(settings.urls_env), "").split()
    urls: dict[str, str] = {}
    for number, entry in enumerate(entries, 1):
        if not (url := re.sub(r"(^|\s)#.*", "", entry).strip().strip("\"'")):
            continue
        place = f"{noun} {number} of {source}"
        if not _URL.fullmatch(url):
            raise InputError(f"{place} is not one URL; write SERVICE://... with %20 for a space")
        urls.setdefault(url, place)
    if not 0 < len(urls) <= MAX_URLS:
        raise InputError(f"{source} holds {len(urls)} URLs; give it from 1 to {MAX_URLS}")
    return urls


def push_problems(document: Document, settings: PushSettings) -> Iterator[Problem]:
    """For `check`. The daemon runs in spite of them, since no safety rests on a message."""
    if find_spec("apprise") is None:
        yield document.problem(("push",), NEEDS_APPRISE)
    if settings.urls_env and settings.urls_env not in os.environ:
        message = f"to send messages, set the environment variable {quoted(settings.urls_env)}"
        yield document.problem(("push", "urls_env"), message)
        return
    try:
        read_urls(settings)
    except InputError as error:
        yield document.problem(("push",), f"no message can be sent: {error}")
