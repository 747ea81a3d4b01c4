"""An object in a process of its own, where it may hang or die without harm.

A thread would not do even for sound code. The loop would have to win the interpreter back from it
after each of numpy's calls, which makes a decision of 3 ms take 100.
"""

import contextlib
import ctypes
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import IO, Any

PR_SET_PDEATHSIG = 1


class Worker:
    """Call `start` and `call` from one lasting thread: the process dies with that thread."""

    def __init__(self, make: Callable[[], object], name: str) -> None:
        """`make` must be picklable: a function or class of some module, or a `partial` of one."""
        self._make, self._name = make, name
        self.is_busy = self._is_ended = False
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        if self._process is not None and self._process.poll() is None:
            return
        self.close()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            process_group=0,  # Ctrl-C is for the daemon, which ends us in its own time.
        )
        if self._is_ended:  # After the start, so that `end` sees the process or we see the flag.
            self.kill()
        self._send(sys.path)
        self._send(self._make)

    def call(self, method: str, *args: object) -> Any:
        self.is_busy = True
        try:
            self.start()
            self._send((method, args))
            answer, failure = pickle.load(self._pipes()[1])
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self.close()
            raise RuntimeError(f"{self._name} process ended") from error
        finally:
            self.is_busy = False
        if failure is not None:
            raise RuntimeError(failure)
        return answer

    def kill(self) -> None:
        """From any thread. A `call` under way then raises."""
        if (process := self._process) is not None:
            # Its own children too, which would keep the pipe open.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

    def end(self) -> None:
        """Kills it for good, from any thread."""
        self._is_ended = True
        self.kill()

    def close(self) -> None:
        if self._process is not None:
            with contextlib.suppress(OSError), self._process:
                self.kill()
            self._process.wait()
            self._process = None

    def _pipes(self) -> tuple[IO[bytes], IO[bytes]]:
        assert self._process and self._process.stdin and self._process.stdout
        return self._process.stdin, self._process.stdout

    def _send(self, message: object) -> None:
        pickle.dump(message, self._pipes()[0])
        self._pipes()[0].flush()


def _serve(parent_pid: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent_pid:
        return
    os.nice(2)  # Much nicer, and a busy machine would starve it.
    # A planner that prints must not corrupt the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.path[:] = pickle.load(sys.stdin.buffer)
    served = pickle.load(sys.stdin.buffer)()
    while True:
        method, args = pickle.load(sys.stdin.buffer)
        try:
            answer = pickle.dumps((getattr(served, method)(*args), None))
        except Exception as error:
            answer = pickle.dumps((None, repr(error)))
        answers.write(answer)
        answers.flush()


if __name__ == "__main__":
    with contextlib.suppress(EOFError, BrokenPipeError):
        _serve(int(sys.argv[1]))
