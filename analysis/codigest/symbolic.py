"""Expressions of CasADi and SymPy, as the text of a model file's expressions."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

#: How tightly a piece of text holds together. A looser one needs brackets inside a tighter one.
SUM, PRODUCT, SIGNED, POWER, WHOLE = range(5)


class _Form(NamedTuple):
    template: str
    level: int = WHOLE
    operand_levels: tuple[int, ...] = (SUM, SUM)


#: By CasADi's names for them.
_FORMS = {
    "add": _Form("{0} + {1}", SUM),
    "sub": _Form("{0} - {1}", SUM, (SUM, PRODUCT)),
    "mul": _Form("{0} * {1}", PRODUCT, (PRODUCT, SIGNED)),
    "div": _Form("{0} / {1}", PRODUCT, (PRODUCT, SIGNED)),
    "twice": _Form("2 * {0}", PRODUCT, (SIGNED,)),
    "inv": _Form("1 / {0}", PRODUCT, (SIGNED,)),
    "neg": _Form("-{0}", SIGNED, (POWER,)),
    "sq": _Form("{0}^2", POWER, (WHOLE,)),
    **dict.fromkeys(("pow", "constpow"), _Form("{0}^{1}", POWER, (WHOLE, WHOLE))),
    **{name: _Form(name + "({0})") for name in ("sqrt", "exp", "log")},
    "log1p": _Form("log(1 + {0})"),
    "expm1": _Form("exp({0}) - 1", SUM),
    "fmin": _Form("min({0}, {1})"),
    "fmax": _Form("max({0}, {1})"),
    "fabs": _Form("max({0}, -{0})", WHOLE, (POWER,)),
    # Beyond 20 it is 1 to the last bit, and the exponential would overflow further on.
    "tanh": _Form("1 - 2 / (exp(2 * min({0}, 20)) + 1)", SUM),
}
_SYMPY_NAMES = {"Add": "add", "Pow": "pow", "Abs": "fabs", "Min": "fmin", "Max": "fmax"}


class _Node(NamedTuple):
    form: _Form
    operands: tuple[int, ...] = ()


def _lacking(operation: str) -> ValueError:
    return ValueError(
        f"it uses `{operation}`, which model files lack. They have + - * /, powers, sqrt, exp, "
        "log, min, max, abs and tanh. Write a switch with min, max or tanh"
    )


def library_of(value: object) -> str | None:
    """The name of CasADi or SymPy for an object of theirs, without importing either."""
    roots = {str(kind.__module__).partition(".")[0] for kind in type(value).__mro__}
    return next(iter(roots & {"casadi", "sympy"}), None)


def entries(vector: Any) -> list[Any]:
    """The entries of a list, or of a vector of either library."""
    if library_of(vector) == "casadi":
        return [vector[place] for place in range(vector.numel())]
    return list(vector) if hasattr(vector, "__len__") else [vector]


class Expressions:
    """A graph that holds each subexpression once. A node is its number, and follows its operands.

    `renamed` gives vectors of symbols, each with the names that its entries stand for. Any other
    symbol stands for its own name, which `is_known` must accept.
    """

    def __init__(
        self, renamed: Sequence[tuple[Any, Sequence[str]]], is_known: Callable[[str], bool]
    ) -> None:
        self._renamed, self._is_known = renamed, is_known
        self._numbers: dict[_Node, int] = {}
        self._of_sympy = {
            symbol: self._name(name)
            for symbols, names in renamed
            for symbol, name in zip(entries(symbols), names, strict=True)
            if library_of(symbol) == "sympy"
        }

    def _node(self, form: _Form, *operands: int) -> int:
        return self._numbers.setdefault(_Node(form, operands), len(self._numbers))

    def _name(self, name: str) -> int:
        if not self._is_known(name):
            raise ValueError(
                f"the symbol {name} is no state, parameter or flow. Give it under one of those "
                "names, or in x, p or u"
            )
        return self._node(_Form(name))

    def _number(self, value: float) -> int:
        if not math.isfinite(value):
            raise ValueError(f"it holds {value}, and a model file has only finite numbers")
        return self._node(_Form(repr(value).removesuffix(".0"), SIGNED if value <= 0 else WHOLE))

    def _operation(self, name: str, *operands: int) -> int:
        if name not in _FORMS:
            raise _lacking(name)
        return self._node(_FORMS[name], *operands)

    def add(self, expression: Any) -> int:
        """The node of a scalar expression or a number."""
        library = library_of(expression)
        if library == "casadi":
            return self._add_casadi(expression)
        return self._add_sympy(expression) if library else self._number(float(expression))

    def _add_casadi(self, expression: Any) -> int:
        import casadi

        if expression.numel() != 1:
            raise ValueError(f"it has {expression.numel()} entries, and must have one")
        if isinstance(expression, casadi.DM):
            return self._number(float(expression))
        given: list[tuple[Any, Sequence[str]]] = [
            (casadi.vertcat(*symbols) if isinstance(symbols, list | tuple) else symbols, names)
            for symbols, names in self._renamed
            if names
        ]
        if not all(type(x) is type(expression) and x.is_valid_input() for x, _ in given):
            raise ValueError("x, p and u must hold plain symbols, of the expressions' own type")
        for symbol in casadi.symvar(expression):
            if not any(casadi.depends_on(vector, symbol) for vector, _ in given):
                name, count = symbol.name(), symbol.numel()
                given.append(
                    (symbol, [name] if count == 1 else [f"{name}_{i}" for i in range(count)])
                )
        try:
            function = casadi.Function("f", [x for x, _ in given], [casadi.densify(expression)])
            function = function.expand()
        except RuntimeError as error:
            cause = str(error).strip().splitlines()[-1]
            raise ValueError(f"CasADi cannot write it as plain arithmetic: {cause}") from error

        operations = {getattr(casadi, x): x[3:].lower() for x in dir(casadi) if x[:3] == "OP_"}
        registers: dict[int, int] = {}
        for step in range(function.n_instructions()):
            name = operations[function.instruction_id(step)]
            reads, writes = function.instruction_input(step), function.instruction_output(step)
            if name == "output":
                return registers[reads[0]]
            if name == "input":
                node = self._name(given[reads[0]][1][reads[1]])
            elif name == "const":
                node = self._number(function.instruction_constant(step))
            else:
                node = self._operation(name, *(registers[read] for read in reads))
            registers[writes[0]] = node
        raise AssertionError("every function of CasADi writes its output")

    def _add_sympy(self, expression: Any) -> int:
        if expression not in self._of_sympy:
            self._of_sympy[expression] = self._new_sympy(expression)
        return self._of_sympy[expression]

    def _new_sympy(self, expression: Any) -> int:
        kind, parts = type(expression).__name__, expression.args
        if expression.is_Symbol:
            return self._name(expression.name)
        if expression.is_Number or expression.is_NumberSymbol:
            return self._number(float(expression))
        if kind == "Mul":
            # SymPy holds a / b as a * b^-1.
            under = [x.base for x in parts if x.is_Pow and x.exp == -1]
            over = [x for x in parts if not (x.is_Pow and x.exp == -1)] or [1]
            node = self._folded("mul", map(self.add, over))
            return self._folded("div", iter([node, *map(self.add, under)]))
        if kind == "Pow" and parts[1].is_Number and float(parts[1]) == 0.5:
            return self._operation("sqrt", self.add(parts[0]))
        name = _SYMPY_NAMES.get(kind, kind)
        if name not in _FORMS or not type(expression).__module__:  # the latter: a user's Function
            raise _lacking(kind)
        if len(parts) == 1:
            return self._operation(name, self.add(parts[0]))
        if name == "log":
            return self._folded("div", (self._operation(name, self.add(x)) for x in parts))
        return self._folded(name, map(self.add, parts))

    def _folded(self, name: str, operands: Iterator[int]) -> int:
        return reduce(lambda left, right: self._operation(name, left, right), operands)

    def texts(self, roots: Sequence[int], names: Iterator[str]) -> tuple[list[str], dict[str, str]]:
        """The text of each root, and of the subexpressions that are used twice, under new names."""
        uses = Counter(roots)
        for form, operands in self._numbers:
            for place, operand in enumerate(operands):
                uses[operand] += form.template.count(f"{{{place}}}")
        written: list[tuple[str, int]] = []
        shared: dict[str, str] = {}
        for (form, operands), number in self._numbers.items():
            inner = (
                written[operand][0] if written[operand][1] >= level else f"({written[operand][0]})"
                for operand, level in zip(operands, form.operand_levels, strict=False)
            )
            written.append((form.template.format(*inner), form.level))
            if operands and uses[number] > 1:
                name = next(names)
                shared[name], written[number] = written[number][0], (name, WHOLE)
        return [written[root][0] for root in roots], shared
