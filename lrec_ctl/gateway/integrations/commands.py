"""The commands that come over MQTT, and which of them are allowed."""

import json
from typing import NamedTuple, get_args

from lrec_ctl.daemon.daemon import Action

FOR_ONE_CHARGER = ("take-out", "put-back")
# Anyone who may publish can lower power. These raise it, so they need `allow_resume`.
RAISE_POWER = ("resume", "put-back")


class Command(NamedTuple):
    # None where the message is no command.
    action: Action | None
    charger: str = ""


def parse_command(payload: bytes) -> Command:
    """From words such as `take-out c1`, a JSON string of them, or {"command":, "charger":}."""
    given: object = payload.decode("utf-8-sig", errors="replace")
    try:
        given = json.loads(str(given))
    except (ValueError, RecursionError):
        given = str(given)
    if isinstance(given, dict):
        word, charger = str(given.get("command")), str(given.get("charger") or "")
    else:
        word, _, charger = str(given).strip().partition(" ")
    action = next((a for a in get_args(Action) if a == word.strip().lower()), None)
    if action in FOR_ONE_CHARGER:
        return Command(action, charger.strip()) if charger.strip() else Command(None)
    # "resume c1" must not resume them all, but a stop with a needless name is still a stop.
    return Command(None if charger and action != "stop" else action)


def refusal_of(command: Command, retained: bool, is_late: bool, may_resume: bool) -> str | None:
    if retained:
        return "a retained command is ignored; clear it with an empty retained message"
    if command.action is None:
        return 'send "stop" or "resume", or "take-out" or "put-back" and the id of a charger'
    if command.action in RAISE_POWER and not may_resume:
        return f"{command.action} over MQTT needs allow_resume = true under [mqtt]"
    if command.action in RAISE_POWER and is_late:
        return f"the {command.action} came while the daemon was held up; send it again"
    return None
