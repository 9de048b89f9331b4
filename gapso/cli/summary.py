"""A result, for people to read."""

import math
import textwrap
from typing import Any, NamedTuple

from gapso.cli.front_summary import front_lines, has_values, value_fact
from gapso.config.writing import plain
from gapso.run.result import Result, findings_of
from gapso.run.results.overview import shortened
from gapso.state.objectives import ObjectiveSet

WIDTH = 100
MARGIN = 13
MAX_VALUES = 200
MAX_FRONT_ROWS = 10
# The error at which benchmarks count a problem as solved (Hansen et al. 2021, COCO).
SOLVED = 1e-8


class KnownMinimum(NamedTuple):
    value: float
    error_scale: float


def summary(
    result: Result,
    seconds: float,
    minimum: KnownMinimum | None = None,
    objectives: ObjectiveSet | None = None,
) -> str:
    failed = f", of which {result.failures:,} failed" if result.failures else ""
    facts = _best(result, minimum) if objectives is None else _front(result, objectives)
    if has_values(result):
        for label, text in findings_of(result).items():
            facts[label] = _wrapped(shortened(text, 5 * WIDTH))
        if result.outputs:
            facts["Outputs"] = [
                f"{shortened(name, WIDTH)} = {value!r}" for name, value in result.outputs.items()
            ]
        if not result.feasible:
            facts["Infeasible"] = [f"the constraints are broken by {result.violation:.6g} in all"]
    facts["Stopped"] = [part for line in result.message.splitlines() for part in _wrapped(line)]
    facts["Evaluations"] = [f"{result.nfev:,}{failed}, in {result.nit:,} iterations"]
    facts["Time"] = [f"{seconds:,.1f} s"]
    facts["Seed"] = [str(result.seed)]
    for name, findings in result.observations.items():
        facts.setdefault("Observed", []).append(f"{name}: {_latest(findings)}")
    lines = [
        f"{'' if index else label:{MARGIN}}{line}"
        for label, entry in facts.items()
        for index, line in enumerate(entry)
    ]
    return "\n".join([*lines, "", *_accounts(result)])


def _best(result: Result, minimum: KnownMinimum | None) -> dict[str, list[str]]:
    if not has_values(result):
        return {"Best value": ["none"]}
    value = repr(result.fun)
    if minimum is not None and result.feasible:
        value += f" ({_against(result.fun, minimum)})"
    point = _point(result.x) if result.stderr is None else _fit(result)
    return {"Best value": [value], "Best point": point}


def _front(result: Result, objectives: ObjectiveSet) -> dict[str, list[str]]:
    if not has_values(result):
        return {"Front": ["none"]}
    width = WIDTH - MARGIN
    lines = front_lines(result, objectives, most=MAX_FRONT_ROWS, width=width, lister="--json")
    facts = {"Front": lines}
    # Two runs' hypervolumes are comparable only if the reference limits every objective.
    if objectives.reference and None not in objectives.reference:
        facts["Hypervolume"] = [f"{result.hypervolume():.10g}"]
    return facts | value_fact(result, objectives) | {"At the point": _point(result.x)}


def _against(value: float, minimum: KnownMinimum) -> str:
    gap = value - minimum.value
    if gap == 0:
        return "the known minimum"
    if abs(gap) <= SOLVED * minimum.error_scale:
        return f"the known minimum, to within {abs(gap):.1e}"
    side = "above" if gap > 0 else "below"
    return f"{abs(gap):.3g} {side} the known minimum, {minimum.value:.10g}"


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH - MARGIN, break_long_words=False, break_on_hyphens=False)


def _point(x: Any) -> list[str]:
    """Show every digit, so that the point can be copied."""
    if isinstance(x, dict):
        return _capped([f"{name} = {value!r}" for name, value in x.items()])
    return _wrapped(", ".join(_capped(list(map(repr, x.tolist())))))


def _fit(result: Result) -> list[str]:
    """Show each variable on a line of its own, with its standard error."""
    x = result.x
    errors = result.stderr
    if not isinstance(x, dict):
        x, errors = ({f"x{i}": v for i, v in enumerate(one.tolist())} for one in (x, errors))
    return _capped([f"{name} = {value!r}{_error(errors[name])}" for name, value in x.items()])


def _error(stderr: float) -> str:
    if math.isinf(stderr):
        return " (not determined by the data)"
    return " (standard error unknown)" if math.isnan(stderr) else f" +/- {stderr:.3g}"


def _capped(values: list[str]) -> list[str]:
    more = len(values) - MAX_VALUES
    return values[:MAX_VALUES] + [f"and {more:,} more, which --json shows"] * (more > 0)


def _latest(findings: Any) -> str:
    """Show where each of an observer's series ended."""
    findings = plain(findings)
    if not isinstance(findings, dict):
        return textwrap.shorten(str(findings), 60)
    last = {k: v[-1] if isinstance(v, list) and v else v for k, v in findings.items()}
    return ", ".join(f"{k} {v:.6g}" for k, v in last.items() if isinstance(v, int | float))


def _accounts(result: Result) -> list[str]:
    others = {f"({label})": spending for label, spending in result.other.items()}
    table = [("Behavior", "Evaluations", "Share", "Improvements")] + [
        (
            label,
            f"{spending.evaluations:,}",
            f"{spending.evaluations / max(1, result.nfev):.1%}",
            f"{spending.improvements:,}",
        )
        for label, spending in {**result.behaviors, **others}.items()
        if spending.evaluations or not result.front
    ]
    width = max(len(row[0]) for row in table)
    return [f"{a:{width}}  {b:>12}  {c:>6}  {d:>12}" for a, b, c, d in table]
