"""The checks. Each starts with the charger off, and raises a violation for what it finds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from lrec_ctl.commissioning.conformance.session import ConformanceSession, ProtocolViolation, Report
from lrec_ctl.errors import CommandError

LEASE_S = 1.0
# How far from its deadline a lease may end, on the charger's clock; and the link's share on ours.
TOLERANCE_S = 0.25
LINK_DELAY_S = 0.5
# Opening a port resets many boards.
BOOT_WAIT_S = 8


@dataclass(frozen=True, slots=True)
class CheckResult:
    check: str
    failure: str | None


def _switch_on(session: ConformanceSession, lease_s: float, **changes: object) -> dict[str, Any]:
    command = session.power(lease_s, **changes)
    report = session.expect(
        command,
        lambda report: report.seq == command["seq"] or report.has_error,
        "no report with the command's seq followed it",
    )
    if report.has_error or report.eirp_dbm != session.level_dbm:
        raise ProtocolViolation(f"it did not take a proper command for {session.level_dbm:g} dBm")
    return command


def _expect_end(
    session: ConformanceSession, until_ms: int, meanwhile: Callable[[], object] = lambda: None
) -> None:
    due_s = session.line.now_s() + (until_ms - session.uptime_ms()) / 1000
    while not (report := session.wait(lambda report: not report.is_on, 0.2)):
        if session.line.now_s() > due_s + TOLERANCE_S + LINK_DELAY_S:
            if session.expect({"cmd": "get"}, lambda _: True, "it fell silent").is_on:
                raise ProtocolViolation("it is still on after its lease")
            raise ProtocolViolation(
                "it did not go off and report that by itself when its lease ended"
            )
        meanwhile()
    error_s = (report.uptime_ms - until_ms) / 1000
    if abs(error_s) > TOLERANCE_S:
        raise ProtocolViolation(
            f"it went off {abs(error_s):.2f} s {'late' if error_s > 0 else 'early'}"
        )


def _expect_refusal(session: ConformanceSession, command: dict[str, Any]) -> None:
    before = session.last
    report = session.expect(
        command,
        lambda report: report.has_error or report.is_on != before.is_on,
        'no report with an "error" followed it',
    )
    if report.is_on and not before.is_on:
        raise ProtocolViolation("it switched on")
    if (report.eirp_dbm, report.seq) != (before.eirp_dbm, before.seq):
        raise ProtocolViolation("it refused, yet changed its level or its seq")


def _refuses(
    change: Callable[[ConformanceSession], dict[str, object]],
) -> Callable[[ConformanceSession], None]:
    return lambda session: _expect_refusal(session, session.power(LEASE_S, **change(session)))


def _ends_lease(session: ConformanceSession) -> None:
    _expect_end(session, _switch_on(session, LEASE_S)["until_ms"])


def _renews(session: ConformanceSession) -> None:
    _switch_on(session, LEASE_S)
    _expect_end(session, _switch_on(session, 1.5 * LEASE_S)["until_ms"])


def _nothing_else_renews(session: ConformanceSession) -> None:
    command = _switch_on(session, LEASE_S)

    def pester() -> None:
        session.send({"cmd": "get"})
        session.send({**command, "until_ms": session.uptime_ms() + round(LEASE_S * 1000)})

    _expect_end(session, command["until_ms"], pester)


def _refuses_replay(session: ConformanceSession) -> None:
    command = _switch_on(session, 3 * LEASE_S)
    if not session.switch_off():
        raise ProtocolViolation("it did not go off")
    _expect_refusal(session, command)


def _takes_any_off(session: ConformanceSession) -> None:
    seq = _switch_on(session, 3 * LEASE_S)["seq"]
    off = {"cmd": "set", "boot": "not-its-boot", "seq": seq - 1, "eirp_dbm": None}
    report = session.expect(off, lambda report: not report.is_on, "it stayed on")
    if report.seq < seq:
        raise ProtocolViolation("it lowered its seq, which lets an old command be replayed")


def _ignores_the_rest(session: ConformanceSession) -> None:
    for text in ("AT+GCAP", "[1, 2]", '{"cmd": "set", "id'):
        session.write(text)
    session.send(session.power(LEASE_S, id=f"not-{session.charger_id}"))
    if session.wait(lambda report: report.is_on, 0.3):
        raise ProtocolViolation("it obeyed a command for another id")
    _switch_on(session, LEASE_S, unknown_field=[1])


def _is_not_retained(session: ConformanceSession) -> None:
    if session.saw_retained:
        raise ProtocolViolation(
            "the broker holds a retained report; publish without the flag, and clear it"
        )


CHECKS: dict[str, Callable[[ConformanceSession], None]] = {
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


def _greet(session: ConformanceSession) -> Report:
    for _ in range(BOOT_WAIT_S):
        session.send({"cmd": "get"})
        if report := session.wait(lambda _: True):
            return report
    heard = f"; heard {', '.join(sorted(session.strangers))}" if session.strangers else ""
    raise ProtocolViolation(
        f"no report came; check the id, the port or topic, and the baud rate{heard}"
    )


def _greet_and_stop(session: ConformanceSession) -> None:
    if _greet(session).is_on:
        raise ProtocolViolation(
            "it is on before any command; it must boot off, and have no other controller"
        )
    if not session.switch_off():
        raise ProtocolViolation("no report with the off command's seq followed it")


def _judge(
    name: str, check: Callable[[ConformanceSession], None], session: ConformanceSession
) -> CheckResult:
    try:
        check(session)
    except ProtocolViolation as breach:
        return CheckResult(name, str(breach))
    return CheckResult(name, None)


def _verdicts(session: ConformanceSession) -> Iterator[CheckResult]:
    yield (first := _judge("answers, and is off", _greet_and_stop, session))
    if first.failure:
        return
    for name, check in CHECKS.items():
        verdict = _judge(name, check, session)
        is_off = session.switch_off()
        yield verdict
        if not is_off:
            yield CheckResult("goes off when told", "it did not confirm off; the rest is left out")
            return


def run_checks(session: ConformanceSession, show: Callable[[CheckResult], object]) -> None:
    """However this ends, the last command is off. Raises `CommandError` if it may still be on."""
    try:
        for verdict in _verdicts(session):
            show(verdict)
    finally:
        if not session.switch_off() and (session.has_asked_power or session.last.is_on):
            raise CommandError("the charger did not confirm off and may be on: cut its supply")
