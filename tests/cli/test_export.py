import csv
import io

import numpy as np
import pytest
from click.testing import CliRunner

import gapso
from gapso.cli.app import app


def export(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)], catch_exceptions=False)


def test_every_evaluation_is_a_row_at_full_precision_while_the_run_is_going(tmp_path):
    file = tmp_path / "run.db"
    with gapso.Optimizer([(-1, 1)] * 2, config="de", maximize=True, checkpoint=file) as optimizer:
        points = optimizer.ask(3)
        optimizer.tell(points, [0.1 + 0.2, -2.0, np.inf], constraints=[-1, 0.5, np.nan])
        optimizer.tell([0, 0], 7, constraints=0)
        rows = list(csv.DictReader(io.StringIO(export(file).stdout)))
    assert [[float(row["x0"]), float(row["x1"])] for row in rows] == [*points.tolist(), [0, 0]]
    assert [(row["value"], row["g0"], row["feasible"], row["behavior"]) for row in rows] == [
        ("0.30000000000000004", "-1.0", "true", "initializer"),
        ("-2.0", "0.5", "false", "initializer"),
        ("nan", "nan", "false", "initializer"),
        ("7.0", "0.0", "true", "told"),
    ]


def test_text_stays_text_and_names_do_not_clash(tmp_path):
    file, out = tmp_path / "run.db", tmp_path / "out.csv"
    bounds = {"value": gapso.Choice(["=1+1", 'Größe, "a"\nb', None]), "@n": gapso.Integer(-1, -1)}
    gapso.minimize(lambda point: 1.0, bounds, checkpoint=file)
    assert export(file, "--out", out).exit_code == 0
    with out.open(encoding="utf-8", newline="") as lines:
        rows = list(csv.DictReader(lines))
    assert {row["value"] for row in rows} == {"'=1+1", 'Größe, "a"\nb', "null"}
    assert {(row["value_"], row["'@n"]) for row in rows} == {("1.0", "-1")}


def test_the_wrong_file_is_refused_and_a_run_file_is_never_overwritten(tmp_path):
    file = tmp_path / "run.db"
    assert export(file).exit_code == 2
    assert not file.exists()
    gapso.minimize(lambda x: 1.0, [(0, 1)], budget=1, checkpoint=file)
    before = file.read_bytes()
    assert export(file, "--out", file).exit_code == 2
    assert file.read_bytes() == before
    assert "not a gapso run file" in export(__file__).stderr


@pytest.mark.parametrize("padding", [0, 150, 300])
def test_a_file_cut_short_is_exported_as_far_as_it_goes(tmp_path, padding):
    """The size of the header decides whether the last page holds evaluations or settings."""
    config = {"extends": "de", "description": "x" * padding}
    file = tmp_path / "run.db"
    gapso.minimize(
        lambda x: x @ x, [(0, 1)] * 2, budget=200, config=config, seed=1, checkpoint=file
    )
    whole = export(file).stdout
    file.write_bytes(file.read_bytes()[:-100])
    done = export(file)
    assert done.exit_code == 0, done.stderr
    assert "cut short" in done.stderr
    assert whole.startswith(done.stdout)
    assert done.stdout.count("\n") > 180
