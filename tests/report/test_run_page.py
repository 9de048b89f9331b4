import re

import numpy as np
import pytest

import gapso
from gapso.report.run_page import write_run_report


@pytest.fixture
def page(tmp_path):
    def write():
        write_run_report(tmp_path / "run.db", tmp_path / "run.html")
        return (tmp_path / "run.html").read_text(encoding="utf-8")

    return write


def test_a_fits_page_has_its_residuals_and_errors(page, tmp_path):
    data = np.array([1.0, 2.0, 6.0])
    gapso.least_squares(
        lambda p: p["<mean>"] - data,
        {"<mean>": (0, 6)},
        x0={"<mean>": 3},
        budget=12,
        seed=1,
        checkpoint=tmp_path / "run.db",
    )
    text = page()
    assert "3 residuals, with a root mean square of 2.16" in text
    assert "The largest is -3, at index 2" in text
    assert "<td>&lt;mean&gt;</td><td>3.00</td><td>± 1.53</td>" in text
    assert text.count('role="img"') == 6


def test_many_residuals_of_an_open_run_make_a_small_page(page, tmp_path):
    with gapso.Optimizer([(0, 1)], least_squares=True, checkpoint=tmp_path / "run.db") as going:
        going.tell(going.ask(1), [np.sin(np.arange(100_000))])
        text = page()
    assert "100,000 residuals" in text
    assert len(text) < 150_000


def test_a_point_told_from_outside_the_bounds_is_not_the_best(page, tmp_path):
    with gapso.Optimizer([(0, 1)], config="de", checkpoint=tmp_path / "run.db") as going:
        with pytest.warns(UserWarning):
            going.tell([[0.5], [7]], [4.25, -1.0])
        assert "<b>4.25</b>lowest value" in page()


def test_outputs_are_shown_at_the_best_point_and_over_the_run(page, tmp_path):
    with gapso.Optimizer([(0, 1)], config="de", checkpoint=tmp_path / "run.db") as going:
        going.tell([0.1], gapso.Evaluation(2.0, outputs={"stress": 300.5, "<b>": "<i>"}))
        going.tell([0.2], gapso.Evaluation(1.0, outputs={"stress": 212.25}))
    rows = re.sub(r'</?b>| class="text"', "", page())
    assert "<td>stress</td><td>212.25</td><td>212.25 to 300.5</td><td>2</td>" in rows
    assert "<td>&lt;b&gt;</td><td>-</td><td>&lt;i&gt; (1)</td><td>1</td>" in rows


def test_the_timeline_shows_when_each_step_ran(page, tmp_path):
    class Interrupting(gapso.Planner):
        def plan(self, search, rng):
            search.note_skipped("<u>", "<s>")
            yield gapso.Turn([long := gapso.Stage(step="<long>", why="<em>")], iterations=0)
            yield gapso.Stage(step="brief", budget=5)
            yield long

    config = {"behaviors": ["pso"], "population": 5, "planner": Interrupting()}
    arguments = {"budget": 20, "seed": 1, "config": config, "checkpoint": tmp_path / "run.db"}
    gapso.minimize(lambda x: x @ x, [(-1, 1)] * 2, **arguments)
    text = page()
    linear = re.findall(r'<span title="(.*?)">.*?<div class="track"(.*?)</div>', text)[2:]
    bars = {name: re.findall(r"left:(\d+).00%;width:(\d+)", track) for name, track in linear}
    assert bars == {"&lt;long&gt;": [("0", "25"), ("50", "50")], "brief": [("25", "25")]}
    assert "skipped because &lt;s&gt;" in text
    assert "it used its own budget" in text
    assert not re.search("<(long|em|u|s)>", text)
