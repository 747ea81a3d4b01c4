"""Matches replies to queries on a port whose protocol has no request ids.

One exchange is under way at a time, and ends with a marker query, so that a reply too many or too
few is noticed. After a time-out the line is flushed in two steps: ask for the identity until it
comes, then for the marker until it comes. Replies keep their order, so by then every older one
has passed, however late it was.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from lrec_drivers.driver import Output
from lrec_drivers.framing import Lines
from lrec_drivers.messages import Packet

TIMEOUT_S = 1.5
MAX_LINE_BYTES = 1024
NUMBER = r"[+-]?[0-9]{1,12}(?:\.[0-9]{0,18})?(?:[Ee][+-]?0*[0-9]{1,2})?"


@dataclass(frozen=True, slots=True)
class Query:
    """The text to write, and the pattern of its reply; None where there is none."""

    text: str
    reply: str | None = None

    def is_answered_by(self, line: str) -> bool:
        return self.reply is not None and re.fullmatch(self.reply, line) is not None


@dataclass(frozen=True, slots=True)
class Dialect:
    # The replies to these two look like neither each other nor any other reply.
    identity: Query
    marker: Query
    terminator: str
    # Whether a query may be written before the last one is answered.
    pipelined: bool
    # A setter's reply. It may come at any time, since off does not wait its turn.
    acknowledgement: str | None = None


class Phase(Enum):
    IDENTITY = auto()
    MARKER = auto()
    IDLE = auto()
    EXCHANGE = auto()


class Dialogue:
    """What is to be written gathers in `output`."""

    def __init__(self, dialect: Dialect) -> None:
        self.output: Output = []
        self.phase = Phase.IDENTITY
        # The replies to the identity and marker queries.
        self.identity = ("", "")
        self._dialect = dialect
        self._lines = Lines(max_bytes=MAX_LINE_BYTES)
        self._queries: list[Query] = []
        self._unwritten: list[Query] = []
        self._answers: list[str] = []
        self._deadline_s = -math.inf

    def write(self, queries: Sequence[Query]) -> None:
        text = "".join(query.text + self._dialect.terminator for query in queries)
        self.output.append(Packet(text.encode()))

    def restart(self, now_s: float) -> None:
        self._ask(Phase.IDENTITY, [self._dialect.identity], now_s)

    def begin(self, queries: Sequence[Query], now_s: float) -> None:
        self._ask(Phase.EXCHANGE, [*queries, self._dialect.marker], now_s)

    def check_time(self, now_s: float) -> None:
        if self.phase is Phase.IDLE or now_s < self._deadline_s:
            return
        if self.phase is Phase.MARKER:
            # Going back a step here would leave both kinds of reply on their way at once.
            self._ask(Phase.MARKER, [self._dialect.marker], now_s)
        else:
            self.restart(now_s)

    def lines(self, data: bytes) -> list[str]:
        lines = self._lines.feed(data.replace(b"\r", b"\n"))
        return [text for line in lines if (text := line.decode("latin-1").strip())]

    def hear(self, line: str, now_s: float) -> list[str] | None:
        """The replies of an exchange, without the marker's, once this line completes it."""
        if self.phase is Phase.IDLE:
            return None
        if not self._expects(line):
            if self.phase is Phase.EXCHANGE and self._is_out_of_step(line):
                self.restart(now_s)
            return None
        self._answers.append(line)
        if len(self._answers) < len(self._queries):
            self._write_next(now_s)
        elif self.phase is Phase.IDENTITY:
            self.identity = (line, "")
            self._ask(Phase.MARKER, [self._dialect.marker], now_s)
        elif self.phase is Phase.MARKER:
            self.identity, self.phase = (self.identity[0], line), Phase.IDLE
        elif line != self.identity[1]:
            self.restart(now_s)
        else:
            self.phase = Phase.IDLE
            return self._answers[:-1]
        return None

    def _expects(self, line: str) -> bool:
        if not self._queries:
            return False
        query = self._queries[len(self._answers)]
        if query.reply != self._dialect.acknowledgement and self._is_acknowledgement(line):
            return False
        return query.is_answered_by(line)

    def _is_acknowledgement(self, line: str) -> bool:
        return Query("", self._dialect.acknowledgement).is_answered_by(line)

    def _is_out_of_step(self, line: str) -> bool:
        if self._is_acknowledgement(line):
            return False
        if self._dialect.marker.is_answered_by(line):
            return bool(self._answers)  # Before any answer, it is left over from the flush.
        return any(query.is_answered_by(line) for query in self._queries)

    def _ask(self, phase: Phase, queries: list[Query], now_s: float) -> None:
        self.phase, self._unwritten, self._answers = phase, queries, []
        self._queries = [query for query in queries if query.reply is not None]
        self._write_next(now_s)

    def _write_next(self, now_s: float) -> None:
        self._deadline_s = now_s + TIMEOUT_S
        count = len(self._unwritten)
        if not self._dialect.pipelined:
            count = next((i + 1 for i, query in enumerate(self._unwritten) if query.reply), 0)
        queries, self._unwritten = self._unwritten[:count], self._unwritten[count:]
        if queries:
            self.write(queries)
