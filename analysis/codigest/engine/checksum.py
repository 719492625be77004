"""Tells one version of a controller or plant from another, so that no archive mixes two."""

import contextlib
import dis
import functools
import hashlib
import types
from collections.abc import Iterator
from typing import Any

import numpy as np


def unwrapped(maker: Any) -> Any:
    return unwrapped(maker.func) if isinstance(maker, functools.partial) else maker


def _global_names(code: types.CodeType) -> Iterator[str]:
    yield from (own.argval for own in dis.get_instructions(code) if own.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)


def _parts(thing: Any, module: str | None) -> list[Any]:
    """What a thing consists of or refers to. Lists and other objects are left out: they may be
    logs that grow, and their bytes differ from one session to the next."""
    match thing:
        case tuple():
            return list(thing)
        case functools.partial():
            return [thing.func, thing.args, *thing.keywords.items()]
        case types.CodeType():
            return [thing.co_code, thing.co_names, thing.co_consts]
        case staticmethod() | classmethod() | types.MethodType():
            return [thing.__func__]
        case property():
            return [thing.fget]
        case types.FunctionType() if thing.__module__ in (module, "__main__"):
            used = [thing.__globals__.get(name) for name in _global_names(thing.__code__)]
            return [thing.__code__, thing.__defaults__, *(thing.__closure__ or ()), *used]
        case types.CellType():
            with contextlib.suppress(ValueError):  # A cell may be empty yet.
                return [thing.cell_contents]
        case type() if thing.__module__ in (module, "__main__"):
            own = sorted(vars(thing).items())
            return [*thing.__bases__, *(v for k, v in own if k[:2] != "__" or callable(v))]
    return []


def checksum(maker: Any) -> str:
    """Of its code, and of the user's functions, numbers and arrays that the code names."""
    module = getattr(unwrapped(maker), "__module__", None)
    digest, pending = hashlib.sha256(), [maker]
    seen: dict[int, Any] = {}
    while pending:
        thing = pending.pop()
        if isinstance(thing, int | float | str | bytes | np.number):
            digest.update(repr(thing).encode())
        elif isinstance(thing, np.ndarray) and thing.dtype != object:
            digest.update(thing.tobytes())
        elif isinstance(thing, tuple) or id(thing) not in seen:
            seen[id(thing)] = thing
            pending += _parts(thing, module)
    return digest.hexdigest()[:12]
