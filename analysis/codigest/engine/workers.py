"""The other cores of this machine, as processes at the end of a pipe each.

They are new interpreters that never import the user's script, so that needs no guard. Its classes
come to them by value.
"""

from __future__ import annotations

import contextlib
import io
import linecache
import marshal
import os
import pickle
import select
import subprocess
import sys
import sysconfig
import threading
import traceback
import types
from collections import ChainMap
from collections.abc import Iterable, Iterator
from multiprocessing.connection import Connection, Pipe
from typing import Any

_START = "import sys; sys.path[:] = sys.argv[4:]; from codigest.engine.task import serve; serve()"
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_PICKLING = threading.Lock()  # cloudpickle has one list of modules for the whole process.


class NotSharedError(Exception):
    """A controller or plant cannot be copied into another process."""


def _restored_code(code: bytes, lines: Any) -> types.CodeType:
    restored: types.CodeType = marshal.loads(code)
    if lines is not None:
        linecache.cache[restored.co_filename] = lines
    return restored


def _reduced_code(code: types.CodeType) -> tuple[Any, ...]:
    """Keeps for tracebacks the file's name, which cloudpickle drops, and a notebook cell's text."""
    lines = None if os.path.exists(code.co_filename) else linecache.cache.get(code.co_filename)
    return _restored_code, (marshal.dumps(code), lines if lines and len(lines) > 1 else None)


def pickled(thing: object, modules: Iterable[str] = ()) -> bytes:
    """What the user's own `modules` define goes by value too. Another process that imported them
    would get what is in their files, and that need not be what is in use here."""
    import cloudpickle

    usual = cloudpickle.Pickler.dispatch_table

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        dispatch_table = ChainMap({types.CodeType: _reduced_code}, usual)

    data = io.BytesIO()
    installed = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    with _PICKLING, contextlib.ExitStack() as registered:
        for name in set(modules) - cloudpickle.list_registry_pickle_by_value():
            module = sys.modules.get(name)
            file = getattr(module, "__file__", None) or ""
            if file.endswith(".py") and not file.startswith(installed):
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            Pickler(data).dump(thing)
        except Exception as error:
            raise NotSharedError(f"{type(error).__name__}: {error}") from error
    return data.getvalue()


class PipeRanks:
    """Rank 0 has a pipe to each other rank, and they have one to it."""

    def __init__(self, rank: int, size: int, pipes: dict[int, Connection[Any, Any]]) -> None:
        self.rank, self.size, self._pipes = rank, size, pipes
        self.processes: dict[int, subprocess.Popen[bytes]] = {}
        self._is_broken = False
        self._senders = {pipe.fileno(): sender for sender, pipe in pipes.items()}
        self._arrivals = select.poll()
        for descriptor in self._senders:
            self._arrivals.register(descriptor, select.POLLIN)

    def send(self, receiver: int, data: bytes) -> None:
        # The engine also sends while it unwinds, when nothing may be raised. `receive` tells.
        with contextlib.suppress(OSError):
            self._pipes[receiver].send_bytes(data)

    def receive(self, sender: int) -> bytes:
        try:
            return self._pipes[sender].recv_bytes()
        except (EOFError, OSError):
            self._is_broken = True
        if sender == 0:
            raise SystemExit(1)
        raise ChildProcessError(
            f"a worker process ended with code {self.processes[sender].wait()}. A negative one is "
            "a signal: -9 may mean too little memory, and -11 a crash"
        )

    def poll(self) -> tuple[int, bytes] | None:
        for descriptor, _ in self._arrivals.poll(0 if self.rank == 0 else None):
            return self._senders[descriptor], self.receive(self._senders[descriptor])
        return None

    def broadcast(self, data: bytes) -> bytes:
        if self.rank > 0:
            return self.receive(0)
        for receiver in self._pipes:
            self.send(receiver, data)
        return data

    def exchange(self, data: bytes) -> list[bytes]:
        if self.rank > 0:
            self.send(0, data)
        elif not self._is_broken:
            return [data, *map(self.receive, self._pipes)]
        return [data]

    def pass_on(self, signal: int) -> None:
        for process in self.processes.values():
            process.send_signal(signal)


@contextlib.contextmanager
def started_workers(size: int, task: bytes) -> Iterator[PipeRanks]:
    """Raises NotSharedError if they cannot read the task."""
    with contextlib.ExitStack() as stack:
        pipes, processes = {}, {}
        for rank in range(1, size):
            ours, theirs = Pipe()
            pipes[rank] = stack.enter_context(ours)
            with theirs:
                place = map(str, (rank, size, theirs.fileno(), *sys.path))
                # In a group of its own, a worker gets Ctrl-C from rank 0 alone, and so only once.
                process = subprocess.Popen(
                    [sys.executable, "-c", _START, *place],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    env=os.environ | _ONE_THREAD,
                    process_group=0,
                )
            processes[rank] = stack.enter_context(process)
            stack.callback(process.kill)
        ranks = PipeRanks(0, size, pipes)
        ranks.processes = processes
        ranks.broadcast(task)
        for rank in pipes:
            if refusal := ranks.receive(rank):
                raise NotSharedError(refusal.decode())
        yield ranks


def joined_ranks() -> tuple[PipeRanks, Any]:
    """The other end of `started_workers`: a worker's ranks, and its task."""
    rank, size, descriptor = map(int, sys.argv[1:4])
    ranks = PipeRanks(rank, size, {0: Connection(descriptor)})
    try:
        task = pickle.loads(ranks.broadcast(b""))
    except Exception as error:
        ranks.send(0, traceback.format_exception_only(error)[-1].strip().encode())
        raise SystemExit(1) from error
    ranks.send(0, b"")
    return ranks, task
