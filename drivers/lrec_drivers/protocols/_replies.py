"""Cuts an instrument's bytes into replies, whichever way it ends its lines, or if it does not."""

import re

MAX_REPLY_CHARS = 1024
LINE_END = re.compile(r"[\r\n\0]")
# Bytes with no line end that have lain this long are all that is coming.
SILENCE_S = 0.2


class Replies:
    """With no line ends, a reply ends where a known one starts: an acknowledgement, or a marker."""

    def __init__(self, acknowledgement: str | None) -> None:
        self._acknowledgement = acknowledgement
        self._pending = ""
        self._pending_s = 0.0
        self._overflowed = False
        self._heard_once = ""
        self._known: list[str] = []

    @property
    def omits_line_ends(self) -> bool:
        return bool(self._known)

    def feed(self, data: bytes, now_s: float) -> list[str]:
        text = self._pending + data.decode("latin-1")
        if LINE_END.search(text):
            self._known.clear()
        elif self._acknowledgement is not None:
            known = "|".join([self._acknowledgement, *map(re.escape, self._known)])
            text = re.sub(known, "\n\\g<0>\n", text)
        *lines, self._pending = LINE_END.split(text)
        self._pending_s = now_s
        if lines and self._overflowed:
            lines, self._overflowed = lines[1:], False
        if len(self._pending) > MAX_REPLY_CHARS:
            self._pending, self._overflowed = "", True
        return [line.strip() for line in lines if line.strip() and len(line) <= MAX_REPLY_CHARS]

    def unended(self, now_s: float) -> str:
        return self._pending.strip() if now_s >= self._pending_s + SILENCE_S else ""

    def drop_unended(self, now_s: float) -> str:
        """Before the line is flushed. What it returns will never be part of a reply."""
        if unended := self.unended(now_s):
            self._pending = ""
        self._overflowed = False
        return unended

    def learn(self, reply: str) -> bool:
        """Whether it is whole, which it shows by coming twice: a pause may have cut it short."""
        self._pending = ""
        is_whole, self._heard_once = reply == self._heard_once, reply
        if is_whole:
            self._known = [*self._known[-1:], reply]
        return is_whole
