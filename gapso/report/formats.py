"""Numbers as the terminal and the pages show them."""

import math
from collections.abc import Sequence

from gapso.campaign.comparison import Comparison, Difference, Standing

NOTHING = "-"


def share(value: float) -> str:
    return f"{value:.3f}"


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return NOTHING
    return f"{value:.{digits}g}".replace("inf", "∞")


def count(value: float) -> str:
    return f"{value:,.0f}" if value < math.inf else "∞"


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def series(items: Sequence[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def dimensions(sizes: Sequence[int]) -> str:
    return series([f"{size}-D" for size in sizes])


def function_title(function: str) -> str:
    return f"f{function}" if function.isdecimal() else function


def problem_title(problem: Comparison) -> str:
    case = problem.cases[0]
    return f"{function_title(case.function)} in {case.dimension}-D"


def outcome(standing: Standing) -> str:
    """Return the percentage of solved runs, or with several objectives the relative hypervolume."""
    return (
        f"{standing.solved:.0%}" if standing.hypervolume is None else f"{standing.hypervolume:.4f}"
    )


def per_dimension(budget: float) -> str:
    return f"{budget:,.0f}·D" if budget >= 10 or budget == int(budget) else f"{budget:.2g}·D"


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def interval(difference: Difference, sign: int = 1) -> str:
    margin = f" ±{difference.margin:.3f}" if difference.margin < math.inf else ""
    return f"{sign * difference.mean + 0.0:+.3f}{margin}"


def verdicts(counts: tuple[int, int, int]) -> str:
    return "/".join(map(str, counts))
