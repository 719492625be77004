"""The processes that share a command's work, as the engine's Channel sees them."""

from typing import Protocol


class Ranks(Protocol):
    rank: int
    size: int

    def send(self, receiver: int, data: bytes) -> None: ...

    def poll(self) -> tuple[int, bytes] | None:
        """The sender and the bytes of a message, if one has come."""

    def broadcast(self, data: bytes) -> bytes:
        """All ranks call this together, and get those of rank 0."""

    def exchange(self, data: bytes) -> list[bytes]:
        """All call this together, after the command. At least rank 0 gets those of all ranks."""

    def pass_on(self, signal: int) -> None:
        """Hands a signal to the ranks that do not get it from elsewhere."""
