"""The engine's hooks: progress, messages, and the signals that stop a command."""

from __future__ import annotations

import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from codigest.engine import JobWarning, native

_OPTIONS = {"overwrite": "overwrite=True", "resume": "resume=True", "case": "cases=", "set": "set="}


def in_python_words(text: str) -> str:
    """The engine's messages name the options of the command line."""
    text = re.sub(r"--set ([\w.]+)=\.\.\.", r'set={"\1": ...}', text)
    text = re.sub(r"--(case|set):", r"\1:", text)
    return re.sub(rf"--({'|'.join(_OPTIONS)})\b", lambda found: _OPTIONS[found[1]], text)


def warn(text: str) -> None:
    """At the line of the user's code that called the package."""
    package, level = os.path.dirname(os.path.dirname(__file__)) + os.sep, 1
    frame = sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(in_python_words(text), JobWarning, stacklevel=level)


class Listener:
    def __init__(self, shows_progress: bool) -> None:
        #: The first signal that asked for a stop, or 0.
        self.signal = 0
        self._shows_progress = shows_progress
        self._bar: Any = None
        self._task = ""

    def should_stop(self) -> bool:
        return self.signal != 0

    def message(self, severity: native.Severity, text: str) -> None:
        if severity != native.Severity.status:
            self._close_bar()
        if severity == native.Severity.note:
            print(f"note: {in_python_words(text)}", file=sys.stderr)
        elif severity != native.Severity.status:
            warn(f"do not rely on this: {text}" if severity == native.Severity.doubt else text)

    def progress(self, task: str, done: int, total: int) -> None:
        if not self._shows_progress:
            return
        if self._bar is None or (task, total) != (self._task, self._bar.total):
            from tqdm import tqdm

            self._close_bar()
            is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
            pause = 0.2 if is_watched else 30  # seconds; a log needs few lines
            self._task = task
            self._bar = tqdm(
                initial=done,
                total=total,
                unit=f" {task}s",
                mininterval=pause,
                delay=pause,
                leave=False,
            )
        self._bar.update(done - self._bar.n)

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    @contextmanager
    def listening(self, on_signal: Callable[[int, bool], None]) -> Iterator[None]:
        """Meanwhile Ctrl-C, and the TERM and USR1 of a batch system, only ask for a stop.

        `on_signal` gets the number, and whether a stop was asked for before. A signal that the
        user's program handles, or ignores, is left to it.
        """

        def handle(number: int, _: object) -> None:
            is_repeat, self.signal = self.should_stop(), self.signal or number
            on_signal(number, is_repeat)

        former = {}
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    former[number] = signal.signal(number, handle)
        try:
            yield
        finally:
            for number, handler in former.items():
                signal.signal(number, handler)
            self._close_bar()
