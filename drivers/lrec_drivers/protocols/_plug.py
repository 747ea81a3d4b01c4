"""What MQTT smart plugs share: their timer is the lease, and a retained command is a hazard."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from lrec_drivers.driver import Driver, Output
from lrec_drivers.framing import capture_lines, parse_json
from lrec_drivers.messages import ChargerReport, Notice, Packet, PowerCommand, Report
from lrec_drivers.protocols._other_controller import OtherController
from lrec_profiles.device import Device

REMEMBERED_COMMANDS = 64
# Settings live in flash, so one that will not stick is not rewritten every cycle.
REWRITE_AFTER_S = 5.0
SWEEP_AFTER_S = 10.0
# A plug works through its messages in order, a Tasmota at 20 a second, and an off waits behind
# them all. So a command that only repeats the last is left out if it comes sooner than this, or
# than a tenth of the lease, and only so many may be unanswered.
REPEAT_AFTER_S = 0.4
MAX_UNANSWERED = 2
# A plug that is that far behind is only asked if it is there, ever more seldom.
PING_AFTER_S = (1.0, 4.0)
# Settings are read again in turn, a few with each command. One that blocks power, sooner.
REREAD_AFTER_S = 4.5
REREAD_UNPROVEN_AFTER_S = 0.9
REREADS_PER_COMMAND = 2


class Plug(Driver):
    """One relay on one topic. The broker is trusted to keep order, though it may lose messages."""

    transports = ("topic",)

    presence_topic: str
    reply_topics: tuple[str, ...]
    # Where a retained message would switch the plug on at each of its reconnects.
    command_topics: tuple[str, ...]

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self.device = self.devices[0]
        self.identified = False
        # Commands whose read-back has not come, by the tag that it will bear. None is a ping.
        self.pending: dict[int, PowerCommand | None] = {}
        # Never cleared: to try the timer again would be to switch on without one.
        self.timer_fault: str | None = None
        self._tag = 0
        self._own_tags: deque[int] = deque(maxlen=8 * REMEMBERED_COMMANDS)
        self._other = OtherController()
        self._other_blocker: str | None = None
        self._written_s: dict[str, float] = {}
        self._asked_s: dict[str, float] = {}
        self._swept_s = self._sent_s = self._pinged_s = -math.inf
        self._sent_on = False

    def setup_blocker(self) -> str | None:
        """What is still to be read back, or is wrong, before the timer can be relied on."""
        raise NotImplementedError

    def forget_setup(self) -> None:
        raise NotImplementedError

    def switch_off(self, now_s: float) -> Packet:
        raise NotImplementedError

    def send(self, command: PowerCommand, now_s: float) -> Output:
        raise NotImplementedError

    def ping(self, now_s: float) -> Output:
        """One message, remembered with no command, whose answer shows that it has caught up."""
        raise NotImplementedError

    def decode(self, topic: str, reply: dict[str, Any], now_s: float) -> Output:
        raise NotImplementedError

    def subscriptions(self) -> tuple[str, ...]:
        return (self.presence_topic, *self.reply_topics, *self.command_topics)

    def connected(self, now_s: float) -> Output:
        self.start_afresh()
        self._other.listen(now_s)
        return []

    def start_afresh(self) -> None:
        """It or we have connected again, so what was under way is lost."""
        self.forget_setup()
        self.pending.clear()
        self._asked_s.clear()
        self._sent_s = -math.inf

    def command(self, command: PowerCommand, now_s: float) -> Output:
        level_dbm, self._other_blocker = command.eirp_dbm, self._other.blocker(now_s)
        if level_dbm is not None and (level_dbm < self.device.levels_dbm[0] or self.blocker()):
            command = PowerCommand(command.device_id, None, command.ticket)
        is_on, since_s = command.eirp_dbm is not None, now_s - self._sent_s
        if is_on or not self._sent_on:  # The off that ends an on is never held back.
            if len(self.pending) >= MAX_UNANSWERED:
                return self._wait_for_plug(is_on, now_s)
            is_repeat = is_on == self._sent_on
            if is_repeat and since_s < min(REPEAT_AFTER_S, self.device.lease_s / 10):
                return []
        self._sent_on, self._sent_s = is_on, now_s
        return self.send(command, now_s)

    def _wait_for_plug(self, is_on: bool, now_s: float) -> Output:
        shortest_s, longest_s = PING_AFTER_S
        pause_s = min(max((now_s - self._sent_s) / 4, shortest_s), longest_s)
        if now_s < max(self._sent_s, self._pinged_s) + pause_s:
            return []
        self._pinged_s = now_s
        return self.ping(now_s) if is_on else [self.switch_off(now_s), *self.ping(now_s)]

    def due_queries(self, queries: Sequence[str], unproven: list[str], now_s: float) -> list[str]:
        """Those to send with this command."""
        ages_s = {name: now_s - self._asked_s.get(name, -math.inf) for name in queries}
        due = [name for name in unproven if ages_s[name] >= REREAD_UNPROVEN_AFTER_S]
        old = [name for name in queries if ages_s[name] >= REREAD_AFTER_S and name not in due]
        due += sorted(old, key=lambda name: -ages_s[name])[:REREADS_PER_COMMAND]
        self._asked_s |= dict.fromkeys(due, now_s)
        return due

    def receive(self, packet: Packet, now_s: float) -> Output:
        if packet.topic in self.command_topics:
            # Limited, since a broker that flags our own echo as retained would make a storm.
            if not (packet.retained and packet.payload and self.may_write(packet.topic, now_s)):
                return []
            text = f"cleared a retained command on {packet.topic}; find what published it"
            return [*self._clear([packet.topic], now_s), Notice(self.device.id, text)]
        if packet.retained:
            return []
        if packet.topic == self.presence_topic:
            self.start_afresh()
            return []
        reply = parse_json(packet.payload)
        if packet.topic is None or packet.topic not in self.reply_topics or type(reply) is not dict:
            return []
        self._other_blocker = self._other.blocker(now_s)
        return self.decode(packet.topic, reply, now_s)

    def relay_in(self, payload: bytes) -> bool | None:
        """Whether a captured payload says that the relay is on; None where it does not say."""
        raise NotImplementedError

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        for payload in capture_lines(chunks):
            if (is_on := self.relay_in(payload)) is not None:
                yield self.read_back(is_on, None)

    def blocker(self) -> str | None:
        return self.timer_fault or self._other_blocker or self.setup_blocker()

    def new_tag(self, now_s: float) -> int:
        """Tags keep up with the clock, so that no reply to an earlier daemon bears one of ours."""
        self._tag = max(self._tag + 1, int(now_s * 100))
        self._own_tags.append(self._tag % 2**31)
        return self._own_tags[-1]

    def check_tag(self, tag: int, now_s: float) -> None:
        """A reply with a tag like ours that we never sent answers another controller."""
        if tag not in self._own_tags:
            self._other.note_sign(now_s)
            self._other_blocker = self._other.blocker(now_s)

    def remember(self, tag: int, command: PowerCommand | None) -> None:
        self.pending[tag] = command
        if len(self.pending) > REMEMBERED_COMMANDS:
            del self.pending[next(iter(self.pending))]

    def settle(self, tag: int) -> PowerCommand | None:
        """The command with this tag. Those before it are done with or lost, so are forgotten."""
        if tag not in self.pending:
            return None
        while (oldest := next(iter(self.pending))) != tag:
            del self.pending[oldest]
        return self.pending.pop(tag)

    def is_on_pending(self) -> bool:
        return any(c is not None and c.eirp_dbm is not None for c in self.pending.values())

    def may_write(self, setting: str, now_s: float) -> bool:
        if now_s < self._written_s.get(setting, -math.inf) + REWRITE_AFTER_S:
            return False
        self._written_s[setting] = now_s
        return True

    def read_back(self, is_on: bool, command: PowerCommand | None) -> ChargerReport:
        blocker = self.blocker()
        # A relay that ignores an off command would ignore its timer too.
        stuck = is_on and command is not None and command.eirp_dbm is None
        return ChargerReport(
            self.device.id,
            self.device.levels_dbm[-1] if is_on else None,
            None if command is None else command.ticket,
            leased=blocker is None and not stuck,
            blocker="stays on when told off; check its locks and rules" if stuck else blocker,
            barred=self.timer_fault is not None,
        )

    def fail_timer(self, what: str, now_s: float) -> Output:
        self.timer_fault = (
            f"its timer {what}; update its firmware, then restart lrec-ctl and resume"
        )
        return [self.switch_off(now_s)]

    def switched_on_unasked(self, now_s: float) -> Output:
        """A command retained since we subscribed bears no flag for us, so clear on suspicion."""
        output: Output = [self.read_back(True, None)]
        if now_s >= self._swept_s + SWEEP_AFTER_S:
            self._swept_s = now_s
            text = "was switched on by its button, another client or a retained command (cleared)"
            output += [*self._clear(self.command_topics, now_s), Notice(self.device.id, text)]
        return output

    def _clear(self, topics: Sequence[str], now_s: float) -> Output:
        # Old Tasmota takes the empty message for a query, which cancels its timer: off both sides.
        clearing = [Packet(b"", topic, retained=True) for topic in topics]
        return [self.switch_off(now_s), *clearing, self.switch_off(now_s)]
