"""How a result with several objectives is printed and plotted."""

import attrs
import numpy as np
import pytest
from matplotlib import pyplot

import gapso
from gapso.run.results.front import FrontPoint
from gapso.run.results.front_origins import finding_rows, hypervolume_growth
from gapso.run.results.front_view import FrontView
from gapso.run.results.objective_axis import objective_scale
from gapso.state import dominance
from gapso.state.objectives import ObjectiveSet
from gapso.state.table import Table

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

NAMED = {"$m^{$": "min", "<b>k": "max"}
LINE = np.linspace(0, 1, 21)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def told(values, objectives=NAMED, violations=None, **options):
    """Return the result of a run that has these evaluations, whatever its search would do."""
    optimizer = gapso.Optimizer([(0, 1)], objectives=objectives, config="de", **options)
    if violations is not None:
        pairs = zip(values, violations, strict=True)
        values = [gapso.Evaluation(one, [violation]) for one, violation in pairs]
    if len(values):
        optimizer.tell(np.linspace(0, 1, len(values))[:, None], values)
    return optimizer.result()


def line(*others, **options):
    """The front is k = 1000 m. Its middle point, with the index 10, is the compromise."""
    return told([*([m, 1000 * m] for m in LINE), *others], **options)


def on_simplex(count, objectives):
    return np.random.default_rng(0).dirichlet(np.ones(objectives), count)


def drawn(axes, kind):
    return [one for one in axes.get_children() if one.get_gid() == kind]


def test_the_text_lists_the_extremes_and_the_compromise():
    result = line()
    rows = [row.split() for row in str(result).splitlines()]
    assert rows[0][:3] == ["Front", "21", "points,"]
    assert rows[1:4] == [["$m^{$", "<b>k"], ["point", "(min)", "(max)"], ["0", "0", "0"]]
    assert ["10", "compromise", "0.5", "500"] in rows
    assert rows[9:11] == [["20", "1", "1000"], ["Compromise", "x0", "=", "0.5"]]
    assert "&lt;b&gt;k" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert "Its front has 21 points." in result.explain()


def test_the_text_tells_close_values_apart_and_prefers_acceptable_points():
    result = told([[1e9 + m, -m] for m in np.linspace(0, 1, 101)], 2, reference=[1e9 + 0.205, None])
    assert "101 points, 21 within the reference" in str(result)
    listed = [row.split()[-2] for row in str(result).splitlines()[3:10]]
    assert len(set(listed)) == 7
    assert sum(float(value) < 1e9 + 0.205 for value in listed) == 6


def test_twenty_long_names_fit_one_screen():
    names = {f"the rather long name of objective {place}": "min" for place in range(20)}
    lines = str(told(on_simplex(30, 20), names)).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 80
    assert lines[1].split() == ["objective", "best", "compromise", "worst"]
    assert " 19 (min)" in lines[21]


@pytest.mark.parametrize(
    ("values", "violations", "words", "title"),
    [
        ([], None, "Front           empty\n", "No evaluation yet"),
        ([[np.nan, 1]], None, "No evaluation gave a finite value", "No finite value"),
        ([[1, 2], [3, 4]], [5, 0.25], "(least violation 0.25)", "No feasible point"),
        ([[1e200, 1e-200]], None, "1 point,", "Front of 1 point"),
    ],
)
def test_a_run_with_little_to_show_says_so(values, violations, words, title):
    result = told(values, violations=violations)
    assert words in str(result)
    assert "nan" not in str(result) + result._repr_html_()
    figure = result.plot()
    figure.draw_without_rendering()
    assert figure.axes[0].get_title("left") == title
    marked = [one.get_xydata().tolist() for one in drawn(figure.axes[0], "chosen")]
    assert marked == ([[values[-1]]] if np.isfinite(values).all() and values else [])


def test_the_scatter_plot_follows_the_front_and_not_the_outliers():
    figure = line([0.5, 400], [1e30, -1e30], reference=[1.5, 100]).plot(variables=[0])
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert axes.get_xlabel() == r"\$m^{\$ (minimize, at most 1.5)"
    assert axes.get_ylabel() == "<b>k (maximize, at least 100)"
    assert drawn(axes, "front")[0].get_xdata().tolist() == LINE.tolist()
    assert drawn(axes, "dominated")[0].get_xydata().tolist() == [[0.5, 400]]
    assert len(drawn(axes, "reference")) == 2
    assert 1.5 < axes.get_xlim()[1] < 2
    assert axes.get_ylim()[0] > -500
    assert "1 other evaluation lies beyond the axes" in figure.get_supxlabel()
    assert drawn(figure.axes[-1], "front")[0].get_ydata() == pytest.approx(LINE * 20 / 22)


def test_the_axes_leave_out_a_part_of_the_front_far_past_the_reference():
    figure = line([1e6, 2000], reference=[2, None]).plot(variables=[])
    assert figure.axes[0].get_xlim()[1] < 3
    assert "far past the reference" in figure.get_supxlabel()


def test_the_largest_floats_are_drawn_without_a_warning():
    figure = told([[-1.7e308, -1.7e308], [0, 0], [1.7e308, 1.7e308]]).plot()
    figure.draw_without_rendering()
    assert not drawn(figure.axes[0], "reference")


def test_parallel_axes_have_their_best_values_at_the_top():
    result = told([[1, 9, 1, 1], [2, 5, 2, 2]], ["min", "max", "min", "min"])
    axes = result.plot().axes[0]
    assert axes.get_xticklabels()[1].get_text() == "f1\nmaximize"
    assert drawn(axes, "chosen")[0].get_ydata().min() > 0.9


def test_three_objectives_with_a_choice_get_a_plot_of_each_pair():
    result = gapso.minimize(
        lambda p: [p["a"], 1 - p["a"], p["kind"] is None],
        {"a": gapso.Real(1e-3, 1, log=True), "kind": gapso.Choice(["$a_{$", None])},
        objectives=3,
        budget=30,
        seed=1,
        config="de",
    )
    figure = result.plot()
    pairs = [(axes.get_xlabel()[:2], axes.get_ylabel()[:2]) for axes in figure.axes[:3]]
    assert pairs == [("f0", "f1"), ("f0", "f2"), ("f1", "f2")]
    assert [one.get_text() for one in figure.axes[-1].get_yticklabels()] == [r"\$a_{\$", "None"]


def test_a_front_of_means_is_drawn_and_credited_though_no_row_has_its_values():
    result = line()
    means = [FrontPoint(one.x, {k: v + 0.01 for k, v in one.fun.items()}) for one in result.front]
    scatter, _, finders, _ = attrs.evolve(result, front=means, fun=means[10].fun).plot().axes
    assert drawn(scatter, "front")[0].get_xdata() == pytest.approx(LINE + 0.01)
    assert finders.patches[0].get_width() == 1


def test_only_a_front_that_is_spread_over_decades_gets_a_log_scale():
    def is_logarithmic(values):
        return objective_scale(np.array(values), np.empty(0), np.inf, 1).logarithmic

    assert is_logarithmic(np.geomspace(1e-3, 1e5, 20))
    assert not is_logarithmic(np.linspace(1e-9, 1, 20))
    assert not is_logarithmic([*np.geomspace(1e-40, 1e-16, 19), 1])


@pytest.mark.parametrize(("count", "tolerance"), [(2, 1e-12), (5, 0.05)])
def test_the_hypervolume_curve_agrees_with_the_exact_values(count, tolerance):
    values = on_simplex(100, count) * 10.0 ** np.arange(count)
    reference = 10.0 ** np.arange(count)
    objectives = ObjectiveSet.of(["min"] * count, reference.tolist())
    front = FrontView(objectives, [FrontPoint(None, one) for one in values[::-1]], values[0])
    table = Table.of_results(values[:, 0], objective_values=values, row=values)
    growth = hypervolume_growth(front, table, np.arange(1.0, 101))
    exact = np.array([dominance.hypervolume(values[: int(n)], reference) for n in growth[0]])
    assert growth.fractions == pytest.approx(exact / exact[-1], abs=tolerance)
    assert finding_rows(front, values[::-1], table).tolist() == list(range(99, -1, -1))


def test_the_progress_bar_counts_the_front(capsys):
    result = gapso.minimize(
        lambda x: [x[0], -x[0]], [(0, 1)], objectives=2, budget=20, config="de", progress=True
    )
    assert f"{len(result.front)} on the front" in capsys.readouterr().err


def test_the_axes_leave_out_a_penalty_on_the_front():
    result = line([-0.1, -1e10])
    assert len(result.front) == 22
    assert result.plot().axes[0].get_ylim()[0] > -1000
