"""What the suites that wrap a library share."""

import difflib
import importlib
from collections.abc import Collection, Mapping, Sequence
from types import ModuleType

import gapso
from gapso_problems.data_folders import how_to_install

# COCO and IOH derive a 32-bit seed from 10,000 times the instance.
MAX_INSTANCE = 100_000

BBOB_GROUPS = {
    "separable": 5,
    "moderately conditioned": 9,
    "ill-conditioned": 14,
    "multimodal, structured": 19,
    "multimodal, weakly structured": 24,
}


def library(module: str) -> ModuleType:
    """Import a library of the `bench` extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise gapso.ConfigError(
            f"This suite needs {module}, which cannot be imported ({error}). {how_to_install()}"
        ) from None


def numbered(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


def group_of(function: str, last_functions: Mapping[str, int]) -> str:
    """Return the first group that ends at or after this function."""
    return next(group for group, last in last_functions.items() if int(function) <= last)


def function_number(suite: str, function: str, count: int) -> int:
    if function not in numbered(count):
        raise gapso.ConfigError(f"{suite} has the functions 1 to {count}, not {function!r}.")
    return int(function)


def check_function(suite: str, function: str, names: Collection[str]) -> None:
    if function not in names:
        close = difflib.get_close_matches(function, names, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"It has {', '.join(sorted(names))}."
        raise gapso.ConfigError(f"{suite} has no function {function!r}. {hint}")


def check_dimension(
    suite: str, case: gapso.Case, dimensions: Sequence[int], hint: str = ""
) -> None:
    if case.dimension not in dimensions:
        listed = ", ".join(map(str, dimensions))
        raise gapso.ConfigError(f"{suite} has the dimensions {listed}, not {case.dimension}.{hint}")


def check_dimension_range(suite: str, case: gapso.Case, least: int, most: int) -> None:
    if not least <= case.dimension <= most:
        raise gapso.ConfigError(
            f"{suite} takes {least} to {most:,} variables, not {case.dimension:,}."
        )


def check_instance(suite: str, case: gapso.Case) -> None:
    if not 1 <= case.instance <= MAX_INSTANCE:
        raise gapso.ConfigError(
            f"{suite} has the instances 1 to {MAX_INSTANCE:,}, not {case.instance}."
        )
