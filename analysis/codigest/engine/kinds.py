"""A user's controllers and plants, in the form in which src/python/kinds.cpp calls them."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from codigest.engine import InputError, native
from codigest.engine.checksum import checksum, unwrapped
from codigest.engine.guard import Guard
from codigest.engine.signals import Floats, Now, Scenario

Makers = Mapping[str, Callable[..., Any]]


def _defaults(maker: Callable[..., Any], given: int) -> dict[str, Any]:
    """The arguments after the `given` ones whose defaults a job can hold. They become job keys."""
    defaults: dict[str, Any] = {}
    for own in list(inspect.signature(maker).parameters.values())[given:]:
        value = own.default.item() if isinstance(own.default, np.generic) else own.default
        if isinstance(value, tuple | list) and all(isinstance(v, int | float) for v in value):
            defaults[own.name] = list(map(float, value))
        elif isinstance(value, int | float | str):
            defaults[own.name] = float(value) if own.annotation in (float, "float") else value
    return defaults


class _Kind:
    def __init__(self, name: str, maker: Callable[..., Any], guard: Guard, given: int) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_-]+", name):
            raise InputError(f"{name!r}: a kind's name may have only letters, digits, _ and -")
        if not callable(maker):
            raise InputError(f"{name}: give the class, and not an object of it")
        self.name, self._maker, self._guard = name, maker, guard
        self.mark = f"{getattr(unwrapped(maker), '__name__', name)}, code {checksum(maker)}"
        self.defaults = _defaults(maker, given)
        self.series = self._units("series")

    def _units(self, attribute: str) -> dict[str, str]:
        units = getattr(unwrapped(self._maker), attribute, {})
        if not isinstance(units, Mapping) or not all(str(name).isidentifier() for name in units):
            raise InputError(f'{self.name}: `{attribute}` must be like {{"name": "unit"}}')
        return dict(units)


class ControllerKind(_Kind):
    def __init__(self, name: str, maker: Callable[..., Any], guard: Guard) -> None:
        super().__init__(name, maker, guard, given=2)

    def prepare(self, fields: dict[str, Any]) -> Callable[[int], Callable[..., Floats]]:
        return partial(self._guard.call, self._start, Scenario(**fields))

    def _start(self, scenario: Scenario, runs: int) -> Callable[..., Floats]:
        keys = {key: scenario.settings[f"controller.{self.name}.{key}"] for key in self.defaults}
        controller = self._maker(scenario, runs, **keys)
        return partial(self._guard.call, self._decide, controller, scenario)

    def _decide(self, controller: Any, scenario: Scenario, fields: dict[str, Any]) -> Floats:
        """Each run's flows, its shares of the doses, and its series."""
        runs, pumps = len(fields["steps"]), len(scenario.pumps)
        flows = controller.decide(Now(scenario, **fields))
        shape = np.shape(flows)
        if shape != (runs, pumps) and (shape, pumps) != ((runs,), 1):
            raise ValueError(
                f"{self.name}: decide must return flows of the shape (runs, pumps), which is "
                f"{runs, pumps}, and not {shape or flows}"
            )
        move = pumps + len(scenario.feeds)
        answers = np.empty((runs, move + len(self.series)))
        answers[:, :pumps] = np.asarray(flows).reshape(runs, pumps)
        answers[:, pumps:move] = getattr(controller, "dose_shares", 1)
        for column, name in enumerate(self.series, move):
            answers[:, column] = np.ravel(getattr(controller, name))
        return answers


class PlantKind(_Kind):
    def __init__(self, name: str, maker: Callable[..., Any], guard: Guard) -> None:
        super().__init__(name, maker, guard, given=1)
        self.states = self._units("states")
        if not self.states:
            raise InputError(f"{name}: a plant needs `states`, a dict of their units")
        small = getattr(unwrapped(maker), "small", 1e-3)
        self.small = np.broadcast_to(small, len(self.states)).astype(float).tolist()

    def make(self, values: dict[str, Any]) -> _Plant:
        reactor = {key: value for key, value in values.items() if key not in self.defaults}
        keys = {key: values[key] for key in self.defaults}
        return _Plant(self, self._guard.call(partial(self._maker, reactor, **keys)), self._guard)


class _Plant:
    _NEEDED = ("q_M", "co2_ch4", "S2")
    _OPTIONAL = dict.fromkeys(["X1", "X2", "S1", "C", "Z"], 0.0) | {"methane_flow": math.nan}

    def __init__(self, kind: PlantKind, plant: Any, guard: Guard) -> None:
        self._kind, self._plant = kind, plant
        self._names = {*self._NEEDED, *self._OPTIONAL, *kind.series}
        self.start = partial(guard.call, self._vector, "start")
        self.derivative = partial(guard.call, self._vector, "derivative")
        self.read = partial(guard.call, self._read)

    def _vector(self, method: str, *arguments: Floats) -> Floats:
        values = np.ascontiguousarray(getattr(self._plant, method)(*arguments), float)
        if values.size != len(self._kind.states):
            raise ValueError(
                f"{self._kind.name}: {method} must return a number for each of the "
                f"{len(self._kind.states)} states, and not {values.size}"
            )
        return values

    def _read(self, x: Floats) -> dict[str, float]:
        values = self._OPTIONAL | {name: float(v) for name, v in self._plant.read(x).items()}
        if values.keys() != self._names:
            raise ValueError(
                f"{self._kind.name}: read must return {[*self._NEEDED, *self._kind.series]}, and "
                f"may add {[*self._OPTIONAL]}. It differs in {sorted(values.keys() ^ self._names)}"
            )
        return values


def registry_of(controllers: Makers, plants: Makers, guard: Guard) -> native.Registry:
    return native.registry_with(
        [ControllerKind(name, maker, guard) for name, maker in controllers.items()],
        [PlantKind(name, maker, guard) for name, maker in plants.items()],
    )
