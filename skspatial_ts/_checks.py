"""Argument checks and the wording that all messages share."""

import importlib
import inspect
import math
import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np

MEMORY_LIMIT = 2 * 2**30  # bytes for one array: with its copies, what a laptop can spare
_MOST_HISTORIES, _LONG_RUN = 10, 5000  # the latter in steps, to see where a model settles
_SKTIME_EVALUATE = "sktime.forecasting.model_evaluation"
# What may stand between the user's line and a warning.
_LIBRARIES = (
    __package__,
    "sktime",
    "sklearn",
    "joblib",
    "tqdm",
    "pandas",
    "contextlib",
    "functools",
)


class InputTypeError(TypeError, ValueError):
    """Data of the wrong type. sktime expects a TypeError, our contract promises a ValueError."""


class UnavailableError(AttributeError, ValueError):
    """An attribute that cannot be computed. Tools that list attributes pass over it."""


def warn(message: str, category: type[UserWarning]) -> None:
    """Warn from the line of the user's own program."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def inside_sktime_evaluate() -> bool:
    """Whether the result is for sktime's `evaluate`, on which its searches also rest."""
    frame = inspect.currentframe()
    while frame and not frame.f_globals.get("__name__", "").startswith(_SKTIME_EVALUATE):
        frame = frame.f_back
    return frame is not None


def listing(items: Iterable[Any], limit: int = 5) -> str:
    """The first few offenders, for a message."""
    items = list(items)
    return ", ".join([*map(str, items[:limit]), *(["..."] if len(items) > limit else [])])


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, from the '{extra}' extra. "
            f'Run: pip install "skspatial-ts[{extra}]" (in a checkout: pip install ".[{extra}]").'
        ) from error


def check_memory(n_floats: float, what: str, way_out: str) -> None:
    """Refuse, before allocating, a method that does not scale to this size."""
    if 8 * n_floats > MEMORY_LIMIT:
        raise ValueError(
            f"{what} would need about {8 * n_floats / 2**30:,.1f} GB of memory "
            f"(the limit is {MEMORY_LIMIT // 2**30} GB). {way_out}"
        )


def check_horizon(steps: int, periods: int, name: str, allowed: int = _LONG_RUN) -> None:
    """Refuse a typing error before it takes all the memory. So many steps are always `allowed`."""
    if steps > (most := max(_MOST_HISTORIES * periods, allowed)):
        raise ValueError(
            f"{name} reaches {steps:,} periods ahead, far beyond {counted(periods, 'period')} of "
            f"history. Lower it to at most {most:,}."
        )


def check_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    if not isinstance(value, str | bool | np.bool_ | None) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_flags(**flags: Any) -> None:
    for name, value in flags.items():
        check_choice(name, value, (True, False))


def check_integer(name: str, value: Any, minimum: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")
    return int(value)


def check_number(
    name: str, value: Any, low: float, high: float = math.inf, *, strict: bool = False
) -> float:
    """A finite number in [low, high], or in (low, high) if `strict`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not math.isfinite(number) or not (low < number < high if strict else low <= number <= high):
        bounds = f"above {low}" if strict else f"of at least {low}"
        if high < math.inf:
            bounds += f" and below {high}" if strict else f" and at most {high}"
        raise ValueError(f"{name} must be a number {bounds}; got {value!r}.")
    return number


def check_lags(name: str, value: Any) -> list[int]:
    """`2` means lags 1 and 2; a list names the lags."""
    if not isinstance(value, list | tuple | range | np.ndarray):
        return list(range(1, check_integer(name, value) + 1))
    lags = [check_integer(f"Each of {name}", lag, minimum=1) for lag in value]
    if len(set(lags)) < len(lags):
        raise ValueError(f"{name} names a lag twice: {lags}. List each lag once.")
    return lags
