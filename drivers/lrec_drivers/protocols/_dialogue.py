"""Matches replies to queries on a port whose protocol has no request ids.

An exchange ends with a marker query, so that a reply too many or too few is noticed. After a
time-out the line is flushed in two steps: ask for the identity until it comes, then for the marker
until it comes. Replies keep their order, so by then every older one has passed, however late.

On a quick link each query waits for the last one's reply, as makers' own drivers do. On a slow one
that would take a round trip a query, so an exchange is written whole, and the next may follow it.
"""

import math
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from lrec_drivers.driver import Output
from lrec_drivers.messages import Packet
from lrec_drivers.protocols._replies import Replies

TIMEOUT_S = 1.5
SLOW_ROUND_TRIP_S = 0.08
# An exchange that followed another and took this much longer than a lone one is queueing, or was
# given its successor's replies. The next then waits for an empty line, which shows either.
MAX_LAG_S = 0.25
NUMBER = r"[+-]?[0-9]{1,12}(?:\.[0-9]{0,18})?(?:[Ee][+-]?0*[0-9]{1,2})?"


@dataclass(frozen=True, slots=True)
class Query:
    """The text to write, and the pattern of its reply; None where there is none."""

    text: str
    reply: str | None = None
    # A model may lack it, and say nothing. The next query's reply must look different.
    optional: bool = False

    def is_answered_by(self, line: str) -> bool:
        return self.reply is not None and re.fullmatch(self.reply, line) is not None


@dataclass(frozen=True, slots=True)
class Dialect:
    # The replies to these two look like neither each other nor any other reply.
    identity: Query
    marker: Query
    terminator: str
    # Whether a query may always be written before the last one is answered.
    pipelined: bool
    # A setter's reply. It may come at any time, since off does not wait its turn.
    acknowledgement: str | None = None
    # False where a read-back is one line that cannot be mistaken, and has its own marker.
    needs_marker: bool = True
    may_omit_line_ends: bool = False


class DialogueStage(Enum):
    IDENTITY = auto()
    MARKER = auto()
    IDLE = auto()
    EXCHANGE = auto()


@dataclass(slots=True)
class _Exchange:
    awaited: list[Query]
    begun_s: float
    is_alone: bool
    answers: list[str] = field(default_factory=list)


class Dialogue:
    """What is to be written gathers in `output`."""

    def __init__(self, dialect: Dialect) -> None:
        self.output: Output = []
        self.phase = DialogueStage.IDENTITY
        # The replies to the identity and marker queries.
        self.identity = ("", "")
        self._dialect = dialect
        self._replies = Replies(dialect.acknowledgement if dialect.may_omit_line_ends else None)
        self._exchanges: deque[_Exchange] = deque()
        self._unwritten: list[Query] = []
        self._deadline_s = -math.inf
        self._round_trip_s = 0.0
        self._is_lagging = False

    @property
    def is_slow(self) -> bool:
        return self._round_trip_s > SLOW_ROUND_TRIP_S

    @property
    def may_overlap(self) -> bool:
        """Whether an exchange may begin although another is under way."""
        is_held_up = self._is_lagging or self._unwritten
        return self.phase is DialogueStage.EXCHANGE and self.is_slow and not is_held_up

    def write(self, queries: Sequence[Query]) -> None:
        text = "".join(query.text + self._dialect.terminator for query in queries)
        self.output.append(Packet(text.encode()))

    def restart(self, now_s: float) -> None:
        self._ask(DialogueStage.IDENTITY, [self._dialect.identity], now_s)

    def begin(self, queries: Sequence[Query], now_s: float) -> None:
        marker = [self._dialect.marker] if self._dialect.needs_marker else []
        self._ask(DialogueStage.EXCHANGE, [*queries, *marker], now_s)

    def check_time(self, now_s: float) -> str | None:
        """What went wrong, if the operator can learn something from it."""
        if self.phase is DialogueStage.IDLE:
            return None
        is_flushing = self.phase is not DialogueStage.EXCHANGE
        if is_flushing and self._exchanges and (unended := self._replies.unended(now_s)):
            query = self._exchanges[0].awaited[0]
            if self._dialect.may_omit_line_ends and query.is_answered_by(unended):
                if self._replies.learn(unended):
                    self.hear(unended, now_s)
                else:
                    self._ask(self.phase, [query], now_s)
                return None
        if now_s < self._deadline_s:
            return None
        unended = self._replies.drop_unended(now_s)
        if self.phase is DialogueStage.MARKER:
            # Going back a step here would leave both kinds of reply on their way at once.
            self._ask(DialogueStage.MARKER, [self._dialect.marker], now_s)
        else:
            self.restart(now_s)
        if unended:
            return f"says {unended[:60]!a} with no line end; check the port and its baud rate"
        late = f"left a read-back unanswered for {TIMEOUT_S:g} s; check its link's delay"
        return None if is_flushing else late

    def lines(self, data: bytes, now_s: float) -> list[str]:
        return self._replies.feed(data, now_s)

    def hear(self, line: str, now_s: float) -> dict[str, str] | None:
        """Each query's reply, once this line completes the oldest exchange."""
        if not self._exchanges:
            return None
        exchange = self._exchanges[0]
        if not self._take(exchange, line):
            if self.phase is DialogueStage.EXCHANGE and self._is_out_of_step(exchange, line):
                self.restart(now_s)
            return None
        self._deadline_s = now_s + TIMEOUT_S
        if exchange.is_alone and len(exchange.answers) == 1:
            self._round_trip_s = now_s - exchange.begun_s
        if len(exchange.answers) < len(exchange.awaited):
            self._write_next()
            return None
        self._exchanges.popleft()
        if self.phase is DialogueStage.IDENTITY:
            self.identity = (line, "")
            self._ask(DialogueStage.MARKER, [self._dialect.marker], now_s)
        elif self.phase is DialogueStage.MARKER:
            self.identity, self.phase = (self.identity[0], line), DialogueStage.IDLE
        elif self._dialect.needs_marker and line != self.identity[1]:
            self.restart(now_s)
        else:
            lag_s = now_s - exchange.begun_s - self._round_trip_s
            self._is_lagging = not exchange.is_alone and lag_s > MAX_LAG_S
            self.phase = DialogueStage.EXCHANGE if self._exchanges else DialogueStage.IDLE
            return {q.text: a for q, a in zip(exchange.awaited, exchange.answers, strict=True)}
        return None

    def _take(self, exchange: _Exchange, line: str) -> bool:
        query, *later = exchange.awaited[len(exchange.answers) :]
        if query.reply != self._dialect.acknowledgement and self._is_acknowledgement(line):
            return False
        if query.optional and later[0].is_answered_by(line):
            exchange.answers.append("")
        elif not query.is_answered_by(line):
            return False
        exchange.answers.append(line)
        return True

    def _is_acknowledgement(self, line: str) -> bool:
        return Query("", self._dialect.acknowledgement).is_answered_by(line)

    def _is_out_of_step(self, exchange: _Exchange, line: str) -> bool:
        if self._is_acknowledgement(line):
            return False
        if self._dialect.marker.is_answered_by(line):
            return bool(exchange.answers)  # Before any answer, it is left over from the flush.
        return any(query.is_answered_by(line) for query in exchange.awaited)

    def _ask(self, phase: DialogueStage, queries: list[Query], now_s: float) -> None:
        if phase is not DialogueStage.EXCHANGE:
            self._exchanges.clear()
        if is_alone := not self._exchanges:
            self._deadline_s, self._is_lagging = now_s + TIMEOUT_S, False
        self.phase, self._unwritten = phase, queries
        self._exchanges.append(_Exchange([q for q in queries if q.reply], now_s, is_alone))
        self._write_next()

    def _write_next(self) -> None:
        count = len(self._unwritten)
        # With no line ends, only the marker that follows a reply shows where that ends.
        is_at_once = self.is_slow or self._replies.omits_line_ends
        if not (self._dialect.pipelined or is_at_once):
            count = next((i + 1 for i, query in enumerate(self._unwritten) if query.reply), 0)
        queries, self._unwritten = self._unwritten[:count], self._unwritten[count:]
        if queries:
            self.write(queries)
