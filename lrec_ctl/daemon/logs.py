"""Logs that say what changed and why, written by a thread so that they never block the loop."""

import contextlib
import json
import logging
import queue
import threading
import traceback
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from lrec_ctl.control.signals import Event, Input, Output, PowerChanged
from lrec_ctl.daemon.observer import Observer
from lrec_profiles.power import describe
from lrec_profiles.printing import printable

log = logging.getLogger("lrec_ctl")

MAX_WAITING_LINES = 10_000
LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}


def as_event(output: Output) -> Event | None:
    """The output in words, if it is one that people are told of."""
    if isinstance(output, PowerChanged):
        text = f"{output.device_id} set to {describe(output.eirp_dbm)}: {output.why}"
        return Event("power", text, device_id=output.device_id)
    return output if isinstance(output, Event) else None


class EventLog(Observer):
    def stepped(self, given: Input, now_s: float, outputs: list[Output]) -> None:
        for event in filter(None, map(as_event, outputs)):
            extra = {"kind": event.kind, "device": event.device_id}
            log.log(LEVELS[event.severity], "%s", event.text, extra=extra)


class _QueueHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.records: queue.Queue[logging.LogRecord | None] = queue.Queue(MAX_WAITING_LINES)

    def emit(self, record: logging.LogRecord | None) -> None:
        with contextlib.suppress(queue.Full):
            self.records.put_nowait(record)


def _format(record: logging.LogRecord, as_json: bool) -> str:
    at = datetime.fromtimestamp(record.created, UTC)
    message = record.getMessage()
    if record.exc_info:
        frames = traceback.extract_tb(record.exc_info[2])
        places = ", ".join(f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames)
        message += f": {record.exc_info[1]!r}; traceback: {places}"
    if not as_json:
        return f"{at.astimezone():%Y-%m-%d %H:%M:%S} {record.levelname:<7} {printable(message)}"
    fields = {"time": at.isoformat(timespec="milliseconds"), "level": record.levelname.lower()}
    extras = {key: getattr(record, key, None) for key in ("kind", "device")}
    return json.dumps(fields | extras | {"message": message})


@contextlib.contextmanager
def logging_to(write: Callable[[str], object], as_json: bool = False) -> Iterator[None]:
    """Hand each log line to `write`. Lines that it cannot keep up with are dropped."""
    handler = _QueueHandler()

    def drain() -> None:
        while (record := handler.records.get()) is not None:
            with contextlib.suppress(OSError, ValueError):
                write(_format(record, as_json))

    writer = threading.Thread(target=drain, name="log", daemon=True)
    writer.start()
    log.setLevel(logging.INFO)
    logging.getLogger().addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.emit(None)
        writer.join(1.0)
