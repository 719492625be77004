"""The commands of codigest as functions. All their work is done in C++, by `codigest._engine`."""

from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["IS_INSTALLED", "InputError", "JobWarning", "native"]


class _Absent(ModuleType):
    """Stands in for the engine, so that only its use fails, and not the import of its names."""

    InputError = type("InputError", (ValueError,), {})

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        raise ImportError(
            "this needs codigest's compiled engine, and only the analysis is installed. Install "
            "the wheel codigest-engine, or run `pip install .` or `scripts/bootstrap --tests` in "
            "a checkout; see docs/install.md"
        )


if TYPE_CHECKING:
    from codigest import _engine as native
else:
    try:
        import codigest._engine as native
    except ModuleNotFoundError as error:
        if error.name != "codigest._engine":
            raise
        native = _Absent("codigest._engine")

IS_INSTALLED = not isinstance(native, _Absent)
#: Bad input, with its cause. Nothing was written. It is a ValueError.
InputError = native.InputError


class JobWarning(UserWarning):
    """What the engine finds amiss in a job or its result, where the command line would warn."""
