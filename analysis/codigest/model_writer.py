"""Writes a model of CasADi or SymPy as a model file. docs/model-files.md has the format."""

import itertools
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from codigest.symbolic import Expressions, entries

Entries = Mapping[str, Any]
_Tables = dict[str, dict[str, dict[str, Any]]]

_HEADING = "# Written by codigest.model_file, which replaces it while this line stands.\n"
#: The field that an entry stands for if it is no dict.
_MAIN_FIELDS = {"states": "guess", "parameters": "value", "feed": "value"}
_EXPRESSION_FIELDS = ("is", "inlet", "filter_as")
_GIVEN = re.compile(r"volume|headspace|pressure|temperature|methane_share|strength|flow(_\d+)?")


def model_file(
    path: str | os.PathLike[str],
    *,
    states: Entries,
    change: Any,
    outputs: Entries,
    parameters: Entries | None = None,
    feed: Entries | None = None,
    let: Entries | None = None,
    valid_while_positive: Entries | None = None,
    x: Any = None,
    p: Any = None,
    u: Any = None,
) -> Path:
    """Writes equations in CasADi's SX or MX, or in SymPy, as a model file, and returns its path.

    The dicts are the file's tables. An entry is a guess, a value or an expression, or a dict of
    the file's fields. `change` may also be a vector, in the order of the states.

    A symbol stands for the entry of its name, unless it is in the vector `x` of the states or `p`
    of the parameters. `u` holds the flows of all feedstocks in L/d, in the digester's order. With
    it, `change` is the whole derivative. Without it, `change` holds the reactions alone, and the
    program adds the transport.

    Raises ValueError for what a model file cannot hold, and FileExistsError rather than replace a
    file that it did not write.
    """
    if not isinstance(change, Mapping):
        change = dict(zip(states, _counted("change", change, states), strict=True))
    if unmatched := sorted(set(change) ^ set(states)):
        raise ValueError(f"states and change must have the same names, but one lacks {unmatched}")
    tables = _tables(
        states=states,
        parameters=parameters,
        feed=feed,
        let=let,
        change=change,
        outputs=outputs,
        valid_while_positive=valid_while_positive,
    )
    renamed = []
    for letter, symbols, names in (("x", x, states), ("p", p, parameters or {})):
        if symbols is not None:
            _counted(letter, symbols, names)
            renamed.append((symbols, list(names)))
    if u is not None:
        flows = [f"flow_{place}" for place in range(len(entries(u)))]
        renamed.append((u, flows))
        for state in tables["states"].values():
            state.setdefault("diluted", False)
        # A further feedstock would be fed to no effect. With this, the program refuses it.
        tables["let"]["needs_a_flow_for_each_feedstock"] = {"is": f"sqrt({len(flows)} - sum(1))"}
    taken = {name for table in tables.values() for name in table}
    graph = Expressions(renamed, lambda name: name in taken or bool(_GIVEN.fullmatch(name)))
    _write_out_expressions(tables, graph, taken)
    return _save(Path(path), _text(tables))


def _counted(what: str, vector: Any, names: Entries) -> list[Any]:
    found = entries(vector)
    if len(found) != len(names):
        raise ValueError(f"{what} has {len(found)} entries, and needs one for each of {[*names]}")
    return found


def _tables(**given: Entries | None) -> _Tables:
    tables: _Tables = {title: {} for title in given}
    for title, table in given.items():
        for name, entry in (table or {}).items():
            if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)):
                raise ValueError(
                    f"{title}: {name!r} is no name. A name is a str of letters a to z, digits and "
                    "_, and starts with a letter"
                )
            main = _MAIN_FIELDS.get(title, "is")
            tables[title][name] = dict(entry) if isinstance(entry, Mapping) else {main: entry}
    return tables


def _write_out_expressions(tables: _Tables, graph: Expressions, taken: set[str]) -> None:
    """Replaces each symbolic expression by its text, and adds what they share to `let`."""
    places, roots = [], []
    for title, table in tables.items():
        for (name, entry), field in itertools.product(table.items(), _EXPRESSION_FIELDS):
            if isinstance(entry.get(field, ""), str):
                continue
            try:
                roots.append(graph.add(entry[field]))
            except (ValueError, TypeError, RecursionError) as error:
                raise ValueError(f"{title}.{name}: {error}") from None
            places.append((entry, field))
    free = (name for n in itertools.count(1) if (name := f"shared_{n}") not in taken)
    texts, shared = graph.texts(roots, free)
    for (entry, field), text in zip(places, texts, strict=True):
        entry[field] = text
    tables["let"] |= {name: {"is": text} for name, text in shared.items()}


def _toml(value: Any) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(float(value))


def _text(tables: _Tables) -> str:
    lines = [_HEADING + "format = 1"]
    for title, table in tables.items():
        lines += [f"\n[{title}]"] if table else []
        for name, entry in table.items():
            try:
                fields = {field: _toml(value) for field, value in entry.items()}
            except (TypeError, RuntimeError):
                raise ValueError(f"{title}.{name}: needs plain numbers, not {entry}") from None
            whole = "{ " + ", ".join(f"{field} = {text}" for field, text in fields.items()) + " }"
            is_short = list(fields) == [_MAIN_FIELDS.get(title, "is")]
            lines.append(f"{name} = {fields.popitem()[1] if is_short else whole}")
    return "\n".join(lines) + "\n"


def _save(path: Path, text: str) -> Path:
    if path.exists() and not path.read_text("utf-8", errors="replace").startswith(_HEADING):
        raise FileExistsError(f"{path}: model_file replaces only its own files; remove this one")
    path.write_text(text, encoding="utf-8")
    return path
