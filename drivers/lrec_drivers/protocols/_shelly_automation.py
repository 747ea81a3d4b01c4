"""What a Shelly may have been set to do by itself, and whether that can switch its relay."""

import json
import re
from typing import Any

# Each method that lists them: the key of its list, and the word for one entry.
LISTS = {
    "Schedule.List": ("jobs", "schedule"),
    "Script.List": ("scripts", "script"),
    "Webhook.List": ("hooks", "webhook"),
}
SWITCHES = re.compile(r"switch\.(set|toggle)|script\.(start|eval)|/relay/", re.IGNORECASE)
# Home Assistant installs this one, which only passes on Bluetooth adverts.
HARMLESS_SCRIPT = "aioshelly_ble_integration"


def automation_blocker(method: str, result: dict[str, Any]) -> str | None:
    key, word = LISTS[method]
    entries = result.get(key)
    for entry in entries if type(entries) is list else ():
        if type(entry) is not dict or not (entry.get("enable") or entry.get("running")):
            continue
        if word == "script":
            may_switch = entry.get("name") != HARMLESS_SCRIPT
        else:
            may_switch = bool(SWITCHES.search(json.dumps([entry.get("calls"), entry.get("urls")])))
        if may_switch:
            return f"its {word} {entry.get('id')!a:.20} may switch it; disable that on the plug"
    return None
