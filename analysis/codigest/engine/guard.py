"""The border between the engine and a user's code."""

import ctypes
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Guard:
    """Stands around every call of a user's code. It keeps what that raises, which the engine
    hands on only as text."""

    def __init__(self) -> None:
        self._error: BaseException | None = None
        self._thread: int | None = None

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        self._thread = threading.get_ident()
        try:
            return function(*arguments)
        except BaseException as error:
            self._error = self._error or error
            raise
        finally:
            self._thread = None

    def take_error(self) -> BaseException | None:
        """The first since the last was taken."""
        error, self._error = self._error, None
        return error

    def interrupt(self) -> None:
        """Raises KeyboardInterrupt in a call that does not return."""
        if thread := self._thread:
            error = ctypes.py_object(KeyboardInterrupt)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), error)
