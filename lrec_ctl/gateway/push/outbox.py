"""What one service has yet to be told, and when it may be. Time is an argument."""

import math
import time
from collections import deque
from dataclasses import dataclass
from typing import Literal

from lrec_ctl.gateway.push.troubles import News
from lrec_profiles.printing import printable

HOUR_S = 3600.0
# Troubles come together, as when a broker is lost. Trips wait for nothing.
GATHER_S = 5.0
# This many messages may follow each other at once. The rest of an hour's are spread over it.
BURST = 3
FIRST_RETRY_S, LONGEST_RETRY_S = 15.0, 900.0
# Of trips and their ends, and again of all else. Older news is only counted.
KEPT = 8


@dataclass(frozen=True, slots=True)
class PushMessage:
    title: str
    body: str
    tone: Literal["info", "success", "warning", "failure"] = "info"


class _Allowance:
    def __init__(self) -> None:
        self._sent_s: deque[float] = deque()

    def is_left(self, per_hour: int, now_s: float) -> bool:
        sent_s = self._sent_s
        while sent_s and sent_s[0] <= now_s - HOUR_S:
            sent_s.popleft()
        is_spread = len(sent_s) < BURST or now_s - sent_s[-BURST] >= BURST * HOUR_S / per_hour
        return len(sent_s) < per_hour and is_spread

    def spend(self, now_s: float) -> None:
        self._sent_s.append(now_s)


class Outbox:
    """News that must wait goes out with the next message, and stays until one has arrived."""

    def __init__(self) -> None:
        self._waiting: list[News] = []
        self._dropped = 0
        # Trips have their own, so that a flapping device cannot use up theirs.
        self._for_trips, self._for_others = _Allowance(), _Allowance()
        self._under_way: tuple[list[News], int, _Allowance] | None = None
        self._retry_at_s, self._retry_s = -math.inf, FIRST_RETRY_S

    def add(self, news: News) -> None:
        self._waiting.append(news)
        alike = [n for n in self._waiting if (n.kind == "trip") == (news.kind == "trip")]
        if len(alike) > KEPT:
            self._waiting.remove(alike[0])
            self._dropped += 1
        if _is_trip(news):
            self._retry_at_s = -math.inf

    def take(self, site: str, per_hour: int, now_s: float, unix_s: float) -> PushMessage | None:
        """The message that is due. `settle` must follow it."""
        waiting = self._waiting
        if not waiting or self._under_way or now_s < self._retry_at_s:
            return None
        if any(map(_is_trip, waiting)) and self._for_trips.is_left(per_hour, now_s):
            allowance = self._for_trips
        elif now_s >= waiting[0].at_s + GATHER_S and self._for_others.is_left(per_hour, now_s):
            allowance = self._for_others
        else:
            return None
        self._under_way = list(waiting), self._dropped, allowance
        return _message(site, waiting, self._dropped, unix_s - now_s)

    def settle(self, has_arrived: bool, now_s: float) -> None:
        assert self._under_way is not None
        (sent, dropped, allowance), self._under_way = self._under_way, None
        if has_arrived:
            allowance.spend(now_s)
            self._waiting = [news for news in self._waiting if news not in sent]
            self._dropped -= dropped
            self._retry_s = FIRST_RETRY_S
        else:
            self._retry_at_s = now_s + self._retry_s
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)


def _is_trip(news: News) -> bool:
    return news.kind == "trip" and not news.has_ended


def _message(site: str, waiting: list[News], dropped: int, offset_s: float) -> PushMessage:
    lines = [f"({dropped} earlier changes are left out.)"] if dropped else []
    for news in waiting:
        at = time.strftime("%b %d %H:%M", time.localtime(news.at_s + offset_s))
        lines.append(f"{at} {news.headline}" + (f". {news.detail}" if news.detail else ""))
    # The title is all that a phone may show, so a trip that still stands goes there.
    latest = {news.kind: news for news in waiting}
    standing = [news for news in latest.values() if not news.has_ended]
    first = next(filter(_is_trip, standing), (standing or waiting)[-1])
    more = f" (and {len(waiting) - 1} more)" if len(waiting) > 1 else ""
    return PushMessage(
        printable(f"{site}: {first.headline}{more}"),
        "\n".join(map(printable, lines)),
        "failure" if _is_trip(first) else "success" if first.has_ended else "warning",
    )
