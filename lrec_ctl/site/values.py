"""The kinds of value in a site file, each with its own check."""

import re
import unicodedata
from collections.abc import Sequence
from pkgutil import iter_modules
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    PlainValidator,
    ValidationInfo,
    field_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema
from shapely import Polygon, is_valid_reason

from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.named_limits import NAMED_LIMITS
from lrec_ctl.physics.scene import Outline
from lrec_profiles import schema
from lrec_profiles.files import did_you_mean, quoted
from lrec_profiles.quantities import TEXT_PATTERN, in_unit, unit_of_key
from lrec_profiles.units import parse_power_density

MAX_NAME_CHARS = 100
MAX_CORNERS = 1000
MAX_COORDINATE_M = 1e7
DEGREES_MEND = "these look like longitude and latitude; write metres from a corner, or use UTM"


def check_text(text: str, max_chars: int = 1000) -> str:
    if not text.strip():
        raise ValueError("it is empty; fill it in")
    if len(text) > max_chars:
        raise ValueError(f"it is longer than the limit of {max_chars} characters")
    if not text.isprintable():
        for char in text:
            # Some scripts and emoji are spelt with joiners.
            is_text = unicodedata.category(char) == "Zs" or char in "\u200c\u200d"
            if not (char.isprintable() or is_text):
                raise ValueError(f"remove the control or invisible character U+{ord(char):04X}")
    return text.strip()


def check_name(text: str) -> str:
    return check_text(text, MAX_NAME_CHARS)


def _check_topic(text: str) -> str:
    if "#" in text or "+" in text:
        raise ValueError(f"{quoted(text)} holds an MQTT wildcard (# or +); name one topic")
    if text.startswith("$"):
        raise ValueError("topics that start with $ are the broker's own; choose another")
    return text


def _check_placeholders(text: str) -> str:
    for found in re.findall(r"\{ *id *\}", text, re.IGNORECASE):
        if found != "{id}":
            raise ValueError(f"write {{id}} for the device's id, not {quoted(found)}")
    return text


def _check_port(text: str) -> str:
    scheme, is_url, rest = text.lower().partition("://")
    if is_url:
        from serial import urlhandler  # Not above: it needs fcntl, and planning does not.

        known = [m.name.removeprefix("protocol_") for m in iter_modules(urlhandler.__path__)]
        if scheme not in known:
            raise ValueError(f"unknown kind of URL {quoted(scheme)}{did_you_mean(scheme, known)}")
        if scheme in ("socket", "rfc2217") and not re.match(r"[^/?]+:(\d|\{id\})", rest):
            raise ValueError(f'write it like "{scheme}://host:5025"')
    return text


def look_like_degrees(points: Sequence[Sequence[float]]) -> bool:
    """Whether they are as close together as a building's corners are in longitude and latitude."""
    xs, ys = [point[0] for point in points], [point[1] for point in points]
    span = max(max(xs) - min(xs), max(ys) - min(ys))
    return 0 < span < 0.1 and 1 < max(map(abs, xs + ys)) <= 180


def _check_outline(corners: Outline) -> Outline:
    """Also drops repeated corners, such as a last one that closes the ring."""
    kept = tuple(c for i, c in enumerate(corners) if c != corners[(i + 1) % len(corners)])
    if len(kept) < 3 or Polygon(kept).convex_hull.area < 1e-6:
        if len(kept) >= 3 and look_like_degrees(kept):
            raise ValueError(f"it encloses next to nothing: {DEGREES_MEND}")
        raise ValueError("it encloses nothing; give at least three corners that are not in a line")
    if not (polygon := Polygon(kept)).is_valid:
        place = ", ".join(re.findall(r"-?\d[\d.e+-]*", is_valid_reason(polygon)))
        raise ValueError(f"the outline crosses itself at ({place}); list the corners in order")
    return kept


def parse_limit(text: str) -> Limit:
    name = re.sub(r"[\s_]+", "-", text.strip().lower())
    if name in NAMED_LIMITS:
        return NAMED_LIMITS[name]
    if name[:1].isalpha():
        # A near miss could be the occupational table, five times looser, so show the family.
        family = [known for known in NAMED_LIMITS if known.startswith(name)]
        hint = f"; choose from {', '.join(family)}" if family else did_you_mean(name, NAMED_LIMITS)
        raise ValueError(f"unknown limit {quoted(text)}{hint}")
    return Limit.flat(parse_power_density(text), " ".join(text.split()))


def parse_broker(url: str) -> tuple[str, int, bool]:
    """Host, port and whether it is TLS."""
    if "@" in url:
        raise ValueError('keep credentials out of it: use "username" and "password_file"')
    form = 'write it like "mqtt://host:1883", or "mqtts://host:8883" for TLS'
    try:
        parts = urlsplit(url)
        host, port, tls = parts.hostname, parts.port, parts.scheme == "mqtts"
    except ValueError:
        raise ValueError(form) from None
    extra = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in ("mqtt", "mqtts") or not host or " " in host or port == 0 or extra:
        raise ValueError(form)
    return host, port or (8883 if tls else 1883), tls


def parse_listen(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):(\d{1,5})", address)
    if match is None or int(match[3]) > 65535:
        raise ValueError('write an address and a port, like "127.0.0.1:8080" or "[::1]:8080"')
    return match[1] or match[2], int(match[3])


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _parsed_by(parse: Any) -> AfterValidator:
    """Checks the text and keeps it, so that a site can be written out again as it was read."""

    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


def allow_unit_text(json_schema: JsonSchemaValue) -> JsonSchemaValue:
    """Lets text with a unit stand for each number in a JSON Schema, which is changed in place."""
    if json_schema.get("type") == "number":
        json_schema.update(type=["number", "string"], pattern=TEXT_PATTERN)
    inner = (*json_schema.get("anyOf", ()), *json_schema.get("prefixItems", ()))
    for part in (*inner, json_schema.get("items")):
        if isinstance(part, dict):
            allow_unit_text(part)
    return json_schema


class _UnitText:
    def __get_pydantic_json_schema__(
        self, core: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        return allow_unit_text(handler(core))


def _allow_units_by_key(json_schema: JsonSchemaValue) -> None:
    for key, part in json_schema.get("properties", {}).items():
        if unit_of_key(key):
            allow_unit_text(part)


class TableWithUnits(schema.Table):
    """A key whose name ends with a unit, such as `ceiling_m`, also takes text such as "8 ft"."""

    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_extra=_allow_units_by_key)

    @field_validator("*", mode="before")
    @classmethod
    def _convert_units(cls, value: Any, info: ValidationInfo) -> Any:
        return in_unit(value, unit_of_key(info.field_name or ""))


def _check_group(value: object) -> str | Literal[False]:
    if value is False:
        return False
    if value is True or not isinstance(name := _number_as_text(value), str):
        raise ValueError("give chargers of one oscillator a name that they share, or false")
    return check_name(name)


Text = Annotated[str, AfterValidator(check_text)]
Name = Annotated[
    str,
    BeforeValidator(_number_as_text, json_schema_input_type=str | int),
    AfterValidator(check_name),
]
GroupName = Annotated[
    str | Literal[False],
    PlainValidator(_check_group, json_schema_input_type=str | int | Literal[False]),
]
Port = Annotated[Text, AfterValidator(_check_placeholders), AfterValidator(_check_port)]
Topic = Annotated[Text, AfterValidator(_check_placeholders), AfterValidator(_check_topic)]
TopicOrEmpty = Annotated[str, AfterValidator(lambda text: text and _check_topic(check_text(text)))]
LimitText = Annotated[Text, BeforeValidator(_number_as_text), _parsed_by(parse_limit)]
DensityText = Annotated[Text, BeforeValidator(_number_as_text), _parsed_by(parse_power_density)]
BrokerUrl = Annotated[Text, _parsed_by(parse_broker)]
ListenAddress = Annotated[Text, _parsed_by(parse_listen)]
Coordinate = Annotated[
    float,
    Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M),
    BeforeValidator(lambda value: in_unit(value, "m") if isinstance(value, str) else value),
    _UnitText(),
]
Position = tuple[Coordinate, Coordinate, Coordinate]
Area = Annotated[
    tuple[tuple[Coordinate, Coordinate], ...],
    Field(max_length=MAX_CORNERS),
    AfterValidator(_check_outline),
]
