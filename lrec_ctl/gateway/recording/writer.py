"""Writes a recording from a thread of its own, so that a slow disk delays nothing."""

import contextlib
import json
import logging
import threading
from collections import deque
from datetime import UTC, datetime
from pathlib import Path

from lrec_ctl.control.signals import Input, Output
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.gateway.recording import entries
from lrec_ctl.storage.outputs import check_name
from lrec_profiles.errors import InputError

log = logging.getLogger(__name__)

MAX_WAITING = 50_000
WRITE_EVERY_S = 0.1


class RecordingWriter(Observer):
    """Adds to an earlier recording at the path, and refuses any other file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if not path.exists():
            check_name(path, (".jsonl", ".ndjson", ".json"), "--record")
        try:
            self._file = path.open("ab")
            if path.is_file() and path.stat().st_size:
                with path.open("rb") as old:
                    if old.read(len(entries.HEADER_START)) != entries.HEADER_START:
                        self._file.close()
                        raise InputError(f"{path} exists and is no recording; name a new file")
                self._file.write(b"\n")  # Its last line may have been cut.
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}; name another file") from None
        self._waiting: deque[Snapshot | tuple[Input, float, list[Output]]] = deque()
        self._secrets: list[str] = []
        # A replay cannot cross a gap, so after one nothing is kept until the next header.
        self._has_gap = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write, name="recording", daemon=True)
        self._thread.start()

    def site_loaded(self, snapshot: Snapshot) -> None:
        self._has_gap = not self._thread.is_alive()
        self._waiting.append(snapshot)

    def stepped(self, given: Input, now_s: float, outputs: list[Output]) -> None:
        if self._has_gap:
            return
        self._waiting.append((given, now_s, outputs))
        if len(self._waiting) >= MAX_WAITING:
            self._has_gap = True
            log.error("the recording ends here: %s cannot be written fast enough", self._path)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(5.0)

    def _write(self) -> None:
        try:
            is_last = False
            while not is_last:
                is_last = self._closing.wait(WRITE_EVERY_S)
                while self._waiting:
                    self._file.write(self._line(self._waiting.popleft()))
                self._file.flush()
        except OSError as error:
            self._has_gap = True
            self._waiting.clear()
            log.error("the recording ends here: %s: %s", self._path, error.strerror)
        with contextlib.suppress(OSError):
            self._file.close()

    def _line(self, item: Snapshot | tuple[Input, float, list[Output]]) -> bytes:
        if isinstance(item, Snapshot):
            self._secrets = [json.dumps(text)[1:-1] for text in entries.secrets_of(item.site)]
            entry = entries.header(item, datetime.now(UTC).isoformat(timespec="seconds"))
        else:
            entry = entries.step(*item)
        line = json.dumps(entry)
        for secret in self._secrets:
            line = line.replace(secret, "(secret)")
        return line.encode() + b"\n"
