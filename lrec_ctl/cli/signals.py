"""How a command ends when it is killed, or its terminal goes away."""

import signal


def end_like_ctrl_c() -> None:
    """Unwind, so that chargers are told off and workers end. What nohup ignores stays ignored."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP.
        if number is not None and signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
