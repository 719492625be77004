"""The ranks of mpirun or srun, by mpi4py. It is imported only under such a launcher."""

import atexit
import functools
import sys
import time
from typing import Any

from codigest.engine import IS_INSTALLED, InputError, native


def rank() -> int:
    """This process's number under mpirun or srun, and otherwise 0."""
    return (native.announced_rank() or 0) if IS_INSTALLED else 0


class MpiRanks:
    def __init__(self) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:  # The latter is an mpi4py without an MPI.
            raise InputError(
                f"under mpirun or srun, codigest needs mpi4py and that launcher's MPI: {error}. If "
                "each process has work of its own, set CODIGEST_ALONE=1"
            ) from error
        self._mpi: Any = MPI
        self._world: Any = MPI.COMM_WORLD.Dup()  # apart from the user's own messages
        self.rank: int = self._world.rank
        self.size: int = self._world.size
        #: The last error that all ranks have raised together.
        self.shared_error: BaseException | None = None
        self._print_error, sys.excepthook = sys.excepthook, self._abort
        atexit.register(self._leave)

    def _abort(self, kind: type[BaseException], error: BaseException, traceback: Any) -> None:
        """A rank that left alone would wait for the others in MPI_Finalize, and they for it."""
        if error is self.shared_error and self.rank > 0:
            time.sleep(10)  # Rank 0 prints it, and ends the job.
        self._print_error(kind, error, traceback)
        sys.stdout.flush()
        sys.stderr.flush()
        self._world.Abort(1)

    def _leave(self) -> None:
        if not self._mpi.Is_finalized():
            self._world.allgather(False)

    def met(self) -> "MpiRanks":
        """All ranks call this before a command. One that ends its script comes here too."""
        present = self._world.allgather(True)
        if not all(present):
            atexit.unregister(self._leave)
            raise RuntimeError(
                f"rank {present.index(False)} has ended, and every rank must call this command. "
                "For work of one rank alone, give processes=1"
            )
        return self

    def send(self, receiver: int, data: bytes) -> None:
        self._world.Send(data, receiver)

    def poll(self) -> tuple[int, bytes] | None:
        status = self._mpi.Status()
        # Open MPI's first probe only moves a message to where the second finds it.
        message = self._world.Improbe(status=status) or self._world.Improbe(status=status)
        if not message:
            return None
        data = bytearray(status.Get_count())
        message.Recv(data)
        return status.source, bytes(data)

    def broadcast(self, data: bytes) -> bytes:
        return bytes(self._world.bcast(data))

    def exchange(self, data: bytes) -> list[bytes]:
        # A wait inside MPI spins, and rank 0 may have work left.
        all_done = self._world.Ibarrier()
        while not all_done.Test():
            time.sleep(0.001)
        return list(self._world.allgather(data))

    def pass_on(self, signal: int) -> None:
        """The launcher does that."""


launched_ranks = functools.cache(MpiRanks)
