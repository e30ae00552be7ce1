"""The ways in which a request can fail."""

from importlib import import_module
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """The input is malformed, inconsistent or past a stated limit."""


class TooLargeError(InputError):
    """The input is sound, but the job is past a limit on its size."""


class InfeasibleError(RuntimeError):
    """No plan meets the constraints."""


class SolverError(RuntimeError):
    """The solver gave no proven answer."""

    bounds: Any = None
    """After a time limit: the best outer bounds proved so far, with ``lower`` and ``upper``, or
    None. Once MOT has been solved, they are never wider than its bounds."""


def require_type(argument: object, kind: type) -> None:
    """Refuse an argument that is named after its class, and is not of that class."""
    if not isinstance(argument, kind):
        name = kind.__name__
        raise InputError(f"The {name.lower()} must be a {name}, not a {type(argument).__name__}.")


def require_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, from the optional extra '{extra}'. "
            f'Run pip install ".[{extra}]" in a clone, '
            f"or else pip install {module.partition('.')[0]}."
        ) from error
