"""The page of a run with several objectives."""

import numpy as np
import pytest

import gapso
from gapso.report.run_page import write_run_report

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

BOUNDS = {"<u>a": (0, 1), "kind": gapso.Choice(["<u>one", "two"])}


def page(folder, objectives, values, **options):
    """Return the page of a run that is still open, and has been told these values."""
    points = [{"<u>a": a, "kind": "<u>one"} for a in np.linspace(0, 1, len(values))]
    with gapso.Optimizer(
        BOUNDS, objectives=objectives, config="de", checkpoint=folder / "run.db", **options
    ) as optimizer:
        if points:
            optimizer.tell(points, values)
        write_run_report(folder / "run.db", folder / "run.html")
    return (folder / "run.html").read_text(encoding="utf-8")


def test_the_page_shows_the_front_and_who_found_it(tmp_path):
    pairs = [(1, 10), (2, 20), (3, 30), (3, 5)]
    values = [gapso.Evaluation(pair, outputs={"twice": 2 * pair[1]}) for pair in pairs]
    text = page(tmp_path, {"<u>mass": "min", "$k$": "max"}, values, reference=[4, 0])
    assert "<b>3</b>points on the front" in text
    assert "<b>60</b>hypervolume" in text
    assert "&lt;u&gt;mass (minimize, at most 4)" in text
    assert "$k$ (maximize, at least 0)" in text
    assert '<td>1 compromise</td><td class="objective">2</td><td class="objective">20</td>' in text
    assert "<b>40</b>" in text
    assert "told points</td><td>4</td><td>3</td><td>100.0%</td>" in text
    assert "<u>" not in text
    assert "best value" not in text.lower()


@pytest.mark.parametrize(("count", "words"), [(3, "colour: f2"), (10, "parallel coordinates")])
def test_a_large_front_makes_a_page_of_moderate_size(tmp_path, count, words):
    text = page(tmp_path, count, np.random.default_rng(0).dirichlet(np.ones(count), 2000))
    assert words in text
    assert "of the front&#39;s 2,000 points are drawn" in text
    assert len(text) < 600_000


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([], "no finite value yet"),
        ([[np.nan, 1]], "no finite value yet"),
        ([gapso.Evaluation([1, 2], [0.25])], "<b>0.25</b>least violation"),
    ],
)
def test_an_empty_front_is_explained(tmp_path, values, words):
    assert words in page(tmp_path, 2, values)
