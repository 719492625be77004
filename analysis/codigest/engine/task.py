"""Does one command on all ranks, and makes one result or one exception of their outcomes."""

from __future__ import annotations

import hashlib
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from codigest.engine import InputError, native
from codigest.engine.guard import Guard
from codigest.engine.jobs import Source
from codigest.engine.launch import launched_ranks
from codigest.engine.listener import Listener, in_python_words, warn
from codigest.engine.ranks import Ranks
from codigest.engine.workers import NotSharedError, joined_ranks, pickled, started_workers

STOPPED = 75  # the program's exit code
#: These share their work among the ranks. Rank 0 does the others alone.
_SHARED = ("run", "calibrate", "tune", "optimize_diet")


class Task(NamedTuple):
    command: str  # a method of the engine's Context
    arguments: tuple[Any, ...]
    controllers: Mapping[str, Callable[..., Any]]
    plants: Mapping[str, Callable[..., Any]]
    lanes: int


class _Outcome(NamedTuple):
    signal: int
    own_error: BaseException | None  # of a controller or plant
    error: BaseException | None
    result: Any


def _portable(error: BaseException | None, rank: int) -> BaseException | None:
    """A copy for another process, with the traceback as a note."""
    if error is None:
        return None
    try:
        copy: BaseException = pickle.loads(pickled(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, InputError):
        lines = "".join(traceback.format_exception(error)).rstrip()
        copy.add_note(f"\nIt was raised in process {rank}:\n{lines}")
    return copy


def _on_own_thread(work: Callable[[], Any]) -> Any:
    """Leaves a worker's main thread free for signals, which it gets only between Python's lines.

    If rank 0 is killed meanwhile, the worker ends too.
    """
    parent = os.getppid()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        while not wait([future], timeout=0.5).done:
            if os.getppid() != parent:
                os._exit(1)
        return future.result()


def _outcomes(
    task: Task,
    ranks: Ranks | None,
    shows_progress: bool,
    do: Callable[[Callable[[], Any]], Any] = lambda work: work(),
) -> list[_Outcome]:
    """Does this rank's part. Returns its outcome, among those of the others if it gets them."""
    guard, listener = Guard(), Listener(shows_progress)
    rank = ranks.rank if ranks else 0
    is_shared = task.command in _SHARED

    def on_signal(number: int, is_repeat: bool) -> None:
        if ranks:
            ranks.pass_on(number)
        if is_repeat and number == signal.SIGINT:
            guard.interrupt()

    def command() -> Any:
        registry = registry_for(task.controllers, task.plants, guard)
        context = native.Context(registry, ranks if is_shared else None, listener, task.lanes)
        given = (native.JobSource(*a) if type(a) is Source else a for a in task.arguments)
        return getattr(context, task.command)(*given)

    result: Any = None
    error: BaseException | None = None
    with listener.listening(on_signal):
        try:
            result = do(command) if is_shared or rank == 0 else None
        except InputError as refusal:
            error = InputError(in_python_words(str(refusal)))
        except Exception as failure:
            error = failure
        own = _Outcome(listener.signal, guard.take_error(), error, result)
        if ranks is None:
            return [own]
        sent = _Outcome(own.signal, _portable(own.own_error, rank), _portable(error, rank), result)
        sys.stdout.flush()
        others = ranks.exchange(pickled(sent) if own.own_error or error else pickle.dumps(sent))
    return [own if k == rank else pickle.loads(data) for k, data in enumerate(others)]


def registry_for(
    controllers: Mapping[str, Callable[..., Any]],
    plants: Mapping[str, Callable[..., Any]],
    guard: Guard,
) -> native.Registry:
    if not controllers and not plants:
        return native.registry_with([], [])  # A worker starts in half the time without NumPy.
    from codigest.engine.kinds import registry_of

    return registry_of(controllers, plants, guard)


def serve() -> None:
    """The life of a worker process."""
    ranks, task = joined_ranks()
    _outcomes(task, ranks, shows_progress=False, do=_on_own_thread)


def _on_this_machine(task: Task, processes: int | None, shows_progress: bool) -> list[_Outcome]:
    size = processes or len(os.sched_getaffinity(0))
    if size > 1 and task.command in _SHARED:
        makers = [*task.controllers.values(), *task.plants.values()]
        modules = [getattr(getattr(own, "func", own), "__module__", "") for own in makers]
        try:
            sent = pickled(task, modules) if makers else pickle.dumps(task)
            with started_workers(size, sent) as ranks:
                return _outcomes(task, ranks, shows_progress)
        except NotSharedError as error:
            warn(
                f"this runs on one core, since a controller or plant cannot be copied to other "
                f"processes ({error}). Make what it needs in its __init__, or give processes=1"
            )
    return _outcomes(task, None, shows_progress)


def _first_error(outcomes: list[_Outcome]) -> BaseException | None:
    signals = {outcome.signal for outcome in outcomes} - {0}
    errors = [o.own_error for o in outcomes if o.own_error] + [o.error for o in outcomes if o.error]
    if signal.SIGINT in signals:
        # The traceback of a second Ctrl-C shows where a controller hung.
        hung = (error for error in errors if isinstance(error, KeyboardInterrupt))
        return next(hung, KeyboardInterrupt("stopped. What run and tune have finished is kept"))
    return SystemExit(STOPPED) if signals else next(iter(errors), None)


def perform(task: Task, processes: int | None, shows_progress: bool) -> Any:
    """Under a launcher, every rank returns rank 0's result, or raises the same error."""
    if processes is not None and processes < 1:
        raise InputError(f"processes = {processes}: must be at least 1")
    if native.announced_rank() is None or processes == 1:
        outcomes = _on_this_machine(task, processes, shows_progress)
        error = _first_error(outcomes)
    else:
        words = [f"job:{_digest(a)}" if type(a) is Source else str(a) for a in task.arguments]
        native.join_launch(lambda: launched_ranks().met(), " ".join([task.command, *words]))
        outcomes = _outcomes(task, launched_ranks(), shows_progress)
        error = launched_ranks().shared_error = _first_error(outcomes)
    if error is not None:
        raise error
    return outcomes[0].result


def _digest(source: Source) -> str:
    return hashlib.sha256(repr(source).encode()).hexdigest()[:8]
