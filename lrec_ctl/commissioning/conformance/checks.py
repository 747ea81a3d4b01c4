"""The checks. Each starts with the charger off, and raises `Breach` for what it finds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from lrec_ctl.commissioning.conformance.session import Breach, Report, Session
from lrec_ctl.errors import CommandError

LEASE_S = 1.0
# How far from its deadline a lease may end, on the charger's clock; and the link's share on ours.
TOLERANCE_S = 0.25
LINK_DELAY_S = 0.5
# Opening a port resets many boards.
BOOT_WAIT_S = 8


@dataclass(frozen=True, slots=True)
class Verdict:
    check: str
    failure: str | None


def _switch_on(session: Session, lease_s: float, **changes: object) -> dict[str, Any]:
    command = session.power(lease_s, **changes)
    report = session.expect(
        command,
        lambda report: report.seq == command["seq"] or report.has_error,
        "no report with the command's seq followed it",
    )
    if report.has_error or report.eirp_dbm != session.level_dbm:
        raise Breach(f"it did not take a proper command for {session.level_dbm:g} dBm")
    return command


def _expect_end(
    session: Session, until_ms: int, meanwhile: Callable[[], object] = lambda: None
) -> None:
    due_s = session.line.now_s() + (until_ms - session.uptime_ms()) / 1000
    while not (report := session.wait(lambda report: not report.is_on, 0.2)):
        if session.line.now_s() > due_s + TOLERANCE_S + LINK_DELAY_S:
            if session.expect({"cmd": "get"}, lambda _: True, "it fell silent").is_on:
                raise Breach("it is still on after its lease")
            raise Breach("it did not go off and report that by itself when its lease ended")
        meanwhile()
    error_s = (report.uptime_ms - until_ms) / 1000
    if abs(error_s) > TOLERANCE_S:
        raise Breach(f"it went off {abs(error_s):.2f} s {'late' if error_s > 0 else 'early'}")


def _expect_refusal(session: Session, command: dict[str, Any]) -> None:
    before = session.last
    report = session.expect(
        command,
        lambda report: report.has_error or report.is_on != before.is_on,
        'no report with an "error" followed it',
    )
    if report.is_on and not before.is_on:
        raise Breach("it switched on")
    if (report.eirp_dbm, report.seq) != (before.eirp_dbm, before.seq):
        raise Breach("it refused, yet changed its level or its seq")


def _refuses(change: Callable[[Session], dict[str, object]]) -> Callable[[Session], None]:
    return lambda session: _expect_refusal(session, session.power(LEASE_S, **change(session)))


def _ends_lease(session: Session) -> None:
    _expect_end(session, _switch_on(session, LEASE_S)["until_ms"])


def _renews(session: Session) -> None:
    _switch_on(session, LEASE_S)
    _expect_end(session, _switch_on(session, 1.5 * LEASE_S)["until_ms"])


def _nothing_else_renews(session: Session) -> None:
    command = _switch_on(session, LEASE_S)

    def pester() -> None:
        session.send({"cmd": "get"})
        session.send({**command, "until_ms": session.uptime_ms() + round(LEASE_S * 1000)})

    _expect_end(session, command["until_ms"], pester)


def _refuses_replay(session: Session) -> None:
    command = _switch_on(session, 3 * LEASE_S)
    if not session.switch_off():
        raise Breach("it did not go off")
    _expect_refusal(session, command)


def _takes_any_off(session: Session) -> None:
    seq = _switch_on(session, 3 * LEASE_S)["seq"]
    off = {"cmd": "set", "boot": "not-its-boot", "seq": seq - 1, "eirp_dbm": None}
    report = session.expect(off, lambda report: not report.is_on, "it stayed on")
    if report.seq < seq:
        raise Breach("it lowered its seq, which lets an old command be replayed")


def _ignores_the_rest(session: Session) -> None:
    for text in ("AT+GCAP", "[1, 2]", '{"cmd": "set", "id'):
        session.write(text)
    session.send(session.power(LEASE_S, id=f"not-{session.charger_id}"))
    if session.wait(lambda report: report.is_on, 0.3):
        raise Breach("it obeyed a command for another id")
    _switch_on(session, LEASE_S, unknown_field=[1])


def _is_not_retained(session: Session) -> None:
    if session.saw_retained:
        raise Breach("the broker holds a retained report; publish without the flag, and clear it")


CHECKS: dict[str, Callable[[Session], None]] = {
    "goes off when its lease ends, and reports it": _ends_lease,
    "takes a renewal": _renews,
    "is not renewed by a query or a repeated seq": _nothing_else_renews,
    "refuses a stale command": _refuses(lambda s: {"until_ms": s.uptime_ms() - 1}),
    "refuses a replayed command": _refuses_replay,
    "refuses another boot's command": _refuses(lambda s: {"boot": f"not-{s.last.boot}"}),
    "refuses a command with no boot": _refuses(lambda _: {"boot": None}),
    "refuses a lease over 60 s": _refuses(lambda s: {"until_ms": s.uptime_ms() + 65_000}),
    "refuses a command with no deadline": _refuses(lambda _: {"until_ms": None}),
    # Just under the level that the user agreed to, in case it is taken.
    "refuses a level that it lacks": _refuses(lambda s: {"eirp_dbm": s.level_dbm - 0.125}),
    "takes off with any boot and seq": _takes_any_off,
    "ignores noise, other ids and unknown fields": _ignores_the_rest,
    "retains no report": _is_not_retained,
}


def _greet(session: Session) -> Report:
    for _ in range(BOOT_WAIT_S):
        session.send({"cmd": "get"})
        if report := session.wait(lambda _: True):
            return report
    heard = f"; heard {', '.join(sorted(session.strangers))}" if session.strangers else ""
    raise Breach(f"no report came; check the id, the port or topic, and the baud rate{heard}")


def _greet_and_stop(session: Session) -> None:
    if _greet(session).is_on:
        raise Breach("it is on before any command; it must boot off, and have no other controller")
    if not session.switch_off():
        raise Breach("no report with the off command's seq followed it")


def _judge(name: str, check: Callable[[Session], None], session: Session) -> Verdict:
    try:
        check(session)
    except Breach as breach:
        return Verdict(name, str(breach))
    return Verdict(name, None)


def _verdicts(session: Session) -> Iterator[Verdict]:
    yield (first := _judge("answers, and is off", _greet_and_stop, session))
    if first.failure:
        return
    for name, check in CHECKS.items():
        verdict = _judge(name, check, session)
        is_off = session.switch_off()
        yield verdict
        if not is_off:
            yield Verdict("goes off when told", "it did not confirm off; the rest is left out")
            return


def run_checks(session: Session, show: Callable[[Verdict], object]) -> None:
    """However this ends, the last command is off. Raises `CommandError` if it may still be on."""
    try:
        for verdict in _verdicts(session):
            show(verdict)
    finally:
        if not session.switch_off() and (session.has_asked_power or session.last.is_on):
            raise CommandError("the charger did not confirm off and may be on: cut its supply")
