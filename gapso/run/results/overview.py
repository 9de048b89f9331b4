"""A result on one screen, as text or as HTML."""

import html
import math
import numbers
import textwrap
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import attrs

WIDTH = 80
MARGIN = 16
MAX_POINT_LINES = 14
MAX_FACT_LINES = {"Correlated": 2, "On a bound": 2, "Active": 2, "Outputs": 2, "Status": 4}
MAX_NAME = 24
MAX_OPTION = 36


class VariableRow(NamedTuple):
    name: str
    value: object
    stderr: float
    """NaN where there is none."""

    def cells(self) -> tuple[str, str, str]:
        """Return the name, the value and what is said of its error."""
        name = shortened(self.name, MAX_NAME)
        value = self.value
        stderr = self.stderr
        if not isinstance(value, float):
            return name, shortened(option_text(value, quoted=True), MAX_OPTION), ""
        if not 0 < stderr < math.inf:
            said = "(not determined by the data)" if stderr > 0 else "± 0" if stderr == 0 else ""
            return name, f"{value:.8g}", said
        # As many digits as reach the error's third.
        magnitude = math.floor(math.log10(abs(value) or stderr)) - math.floor(math.log10(stderr))
        return name, f"{value:#.{min(max(magnitude + 3, 3), 17)}g}".rstrip("."), f"± {stderr:.3g}"


def variable_rows(
    x: Mapping[str, object] | Iterable[object], stderr: Mapping[str, float] | Iterable[float] | None
) -> list[VariableRow]:
    named = x if isinstance(x, Mapping) else {f"x{place}": value for place, value in enumerate(x)}
    if not isinstance(stderr, Mapping):
        stderr = {} if stderr is None else dict(zip(named, stderr, strict=True))
    return [VariableRow(name, value, stderr.get(name, math.nan)) for name, value in named.items()]


def option_text(option: object, quoted: bool = False) -> str:
    if isinstance(option, numbers.Number) or (isinstance(option, str) and not quoted):
        return str(option)
    return (
        repr(str(option)) if isinstance(option, str) else getattr(option, "__name__", repr(option))
    )


def shortened(text: str, length: int) -> str:
    """Return one line, with nothing in it that a terminal would obey."""
    line = "".join(char if char.isprintable() else " " for char in text[: length + 1])
    return line if len(line) <= length else f"{line[: length - 3]}..."


@attrs.frozen(kw_only=True)
class Overview:
    value: float
    label: str
    variables: list[VariableRow]
    violation: float
    outputs: Mapping[str, object]
    findings: Mapping[str, str]
    """The strong correlations and the active bounds and constraints, each under its label."""
    message: str
    evaluations: int
    failures: int
    improvements: Mapping[str, int]
    seed: int

    def text(self) -> str:
        label, value = self._answer()
        entries = [(label, [value]), ("Best point", self.point_lines()), *self.fact_lines()]
        return "\n".join(labelled_lines(entries))

    def html(self) -> str:
        return html_table([self._answer(), *self.point_rows(), *self.facts()])

    def point_rows(self) -> list[tuple[str, str]]:
        shown = self._shown()[:MAX_POINT_LINES]
        cells = (row.cells() for row in shown)
        rows = [(name, f"{value} {error}".strip()) for name, value, error in cells]
        if rest := len(self._shown()) - len(shown):
            rows.append(("...", _more(rest)))
        return rows

    def fact_lines(self) -> list[tuple[str, list[str]]]:
        entries = []
        for label, fact in self.facts():
            most = MAX_FACT_LINES.get(label, 1)
            lines = textwrap.wrap(fact, WIDTH - MARGIN, max_lines=most, placeholder=" ...")
            entries.append((label, lines))
        return entries

    def _answer(self) -> tuple[str, str]:
        value = "none" if math.isnan(self.value) else f"{self.value:.10g}"
        if self.violation > 0 and not math.isnan(self.value):
            value += f" (infeasible, by {self.violation:.6g} in all)"
        return self.label, value

    def _shown(self) -> list[VariableRow]:
        """Where no evaluation gave a value, no point is better than another."""
        return [] if math.isnan(self.value) else self.variables

    def point_lines(self, most: int = MAX_POINT_LINES) -> list[str]:
        variables = self._shown()
        room = WIDTH - MARGIN
        cells = [row.cells() for row in variables[: most * room]]
        if len(cells) <= most or any(error for *_, error in cells):
            cells = cells[:most]
            names = max((len(name) for name, *_ in cells), default=0)
            values = max((len(value) for _, value, error in cells if error), default=0)
            groups = [[f"{n:{names}} = {v:{values}} {error}".rstrip()] for n, v, error in cells]
        else:
            groups = [[]]
            for item in (f"{name} = {value}" for name, value, _ in cells):
                if groups[-1] and len(", ".join([*groups[-1], item])) > room:
                    groups.append([])
                groups[-1].append(item)
        if sum(map(len, groups[:most])) < len(variables):
            groups = groups[: most - 1]
            groups.append([_more(len(variables) - sum(map(len, groups)))])
        return [shortened(", ".join(group), room) for group in groups]

    def facts(self) -> list[tuple[str, str]]:
        failed = f", of which {self.failures:,} failed" if self.failures else ""
        leaders = sorted(self.improvements.items(), key=lambda item: -item[1])[:3]
        outputs = (row.cells() for row in variable_rows(self.outputs, None))
        facts = [
            *((label, shortened(text, 500)) for label, text in self.findings.items()),
            ("Outputs", ", ".join(f"{name} = {value}" for name, value, _ in outputs)),
            ("Status", shortened(self.message, 500)),
            ("Evaluations", f"{self.evaluations:,}{failed}"),
            (
                "Improvements",
                ", ".join(f"{n:,} by {shortened(label, MAX_NAME)}" for label, n in leaders if n),
            ),
            ("Seed", str(self.seed)),
        ]
        return [(label, fact) for label, fact in facts if fact]


def labelled_lines(entries: Iterable[tuple[str, list[str]]]) -> list[str]:
    """Return the lines of each entry, with its label in the margin of the first."""
    return [
        f"{'' if index else label:{MARGIN}}{line}"
        for label, lines in entries
        for index, line in enumerate(lines)
    ]


def html_table(rows: Iterable[tuple[str, str]]) -> str:
    left = 'style="text-align: left"'
    body = "".join(
        f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
        for label, text in rows
    )
    # The classes stop a notebook from showing text between two $ signs as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore"><tbody>{body}</tbody></table>'


def _more(count: int) -> str:
    return f"and {count:,} more, in result.x"
