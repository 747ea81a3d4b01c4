"""`take-out` and `put-back`. Somebody may be about to work on it, so off must be confirmed."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from lrec_ctl.cli.stopping import BY_HAND, CONFIRM_WITHIN_S, Answer, elsewhere
from lrec_ctl.daemon.control_socket import NoDaemonError, call
from lrec_ctl.daemon.state_dir import resolve_state_dir
from lrec_ctl.errors import CommandError
from lrec_profiles.errors import InputError
from lrec_profiles.files import did_you_mean, quoted
from lrec_profiles.printing import printable


def set_service(name: str, in_service: bool, state_dir: Path | None, as_json: bool) -> None:
    folder = resolve_state_dir(state_dir)
    try:
        answer = call(folder, "put-back" if in_service else "take-out", name)
    except NoDaemonError as error:
        raise CommandError(f"nothing was changed: {error}{elsewhere(folder)}") from None
    if "status" not in answer:
        raise CommandError(f"nothing was changed; the daemon says: {answer['error']}")
    if answer["error"]:
        known = [charger["id"] for charger in answer["status"]["chargers"]]
        raise InputError(f"the site has no charger {quoted(name)}{did_you_mean(name, known)}")
    deadline_s = time.monotonic() + CONFIRM_WITHIN_S
    while (doubts := _doubts(answer, name, in_service)) and time.monotonic() < deadline_s:
        time.sleep(0.1)
        with suppress(CommandError):
            answer |= call(folder, "status")
    status = answer["status"]
    if as_json:
        print(json.dumps(status))
    if doubts:
        raise CommandError(printable(". ".join(doubts)))
    if not as_json:
        print(printable(_outcome(status, name, in_service)))


def _doubts(answer: Answer, name: str, in_service: bool) -> list[str]:
    doubts = [] if answer["stored"] else ["NOT STORED: a restart of the daemon would forget this"]
    chargers = answer["status"]["chargers"]
    if not in_service and any(c["id"] == name and c["may_emit_dbm"] is not None for c in chargers):
        doubts.append(f"NOT CONFIRMED OFF: {name}. {BY_HAND}")
    return doubts


def _outcome(status: dict[str, Any], name: str, in_service: bool) -> str:
    if not in_service:
        return f"{name} is off, and out of service until `lrec-ctl put-back`"
    is_latched = status["state"] in ("stopped", "tripped")
    return f"{name} is in service" + f"; the site is still {status['state']}" * is_latched
