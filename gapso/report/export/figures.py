"""A paper's figures, as vector PDF with embedded fonts."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gapso.campaign import statistics
from gapso.campaign.comparison import Comparison
from gapso.report import formats
from gapso.report.campaign_charts import plot_convergence, plot_distribution
from gapso.report.charts import curve_style, styled
from gapso.report.export import critical_difference
from gapso.report.export.finals import Finals

# In inches: one column of a journal's page, and both.
COLUMN, PAGE = 3.4, 7.0
PANEL_COLUMNS, PANELS_A_PAGE, MAX_PANELS = 4, 24, 120
LEGEND_LINE = 0.18
_PRINT = {
    # Publishers refuse Type 3 fonts, and a name with $ in it is no formula.
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "axes.edgecolor": "black",
    "axes.titlesize": 8,
    "figure.labelsize": 8,
    "lines.linewidth": 1.1,
    **{f"{axis}tick.labelcolor": "black" for axis in "xy"},
}


def figures(finals: Finals) -> dict[str, bytes]:
    """Return each file's content by its name."""
    comparison, labels, parts = finals.comparison, finals.labels, finals.by_dimension()
    with styled(_PRINT), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes; the tables have it whole.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        files = {"distribution.pdf": _pdf([_distribution(comparison)])}
        if len(labels) > 1:
            difference = statistics.critical_difference(len(labels), len(finals.rows))
            diagram = critical_difference.draw(labels, finals.ranks, difference)
            files["critical-difference.pdf"] = _pdf([diagram])
        for dimension, rows in parts.items():
            suffix = f"-{dimension}D" if len(parts) > 1 else ""
            if suffix and dimension:
                part = comparison.at_dimension(dimension)
                files[f"distribution{suffix}.pdf"] = _pdf([_distribution(part)])
            problems = [row.problem for row in rows[:MAX_PANELS]]
            files[f"convergence{suffix}.pdf"] = _pdf(_convergence(problems))
    return files


def _pdf(pages: Iterable[Figure]) -> bytes:
    content = io.BytesIO()
    # Without a date, the same runs give the same bytes.
    with PdfPages(content, metadata={"CreationDate": None}) as document:
        for page in pages:
            document.savefig(page, bbox_inches="tight", pad_inches=0.03)
    return content.getvalue()


def _with_legend(width: float, height: float, labels: Sequence[str]) -> Figure:
    columns = max(1, min(len(labels), int(width / (0.5 + 0.055 * max(map(len, labels))))))
    height += LEGEND_LINE * (math.ceil(len(labels) / columns) + 0.5)
    figure = Figure(figsize=(width, height), layout="constrained")
    handles = [Line2D([], [], **curve_style(series)) for series in range(len(labels))]
    legend = figure.legend(
        handles,
        ["name"] * len(labels),
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        handlelength=3.5,
        columnspacing=1.2,
    )
    # Set afterwards, since a legend may drop a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return figure


def _distribution(comparison: Comparison) -> Figure:
    figure = _with_legend(COLUMN, 2.3, comparison.labels)
    axes = figure.add_subplot(xlabel="Evaluations / D", ylabel="Share of targets hit")
    plot_distribution(axes, comparison)
    return figure


def _convergence(problems: Sequence[Comparison]) -> Iterator[Figure]:
    for first in range(0, len(problems), PANELS_A_PAGE):
        shown = problems[first : first + PANELS_A_PAGE]
        columns = min(PANEL_COLUMNS, len(shown))
        rows = math.ceil(len(shown) / columns)
        width = max(COLUMN, PAGE * columns / PANEL_COLUMNS)
        figure = _with_legend(width, 1.35 * rows + 0.4, shown[0].labels)
        for place, problem in enumerate(shown, 1):
            title = formats.function_title(problem.cases[0].function)
            plot_convergence(figure.add_subplot(rows, columns, place, title=title), problem)
        figure.supxlabel("Evaluations / D")
        figure.supylabel("Median error" + " in hypervolume" * shown[0].by_hypervolume)
        yield figure
