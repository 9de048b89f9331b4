import csv
import json
import runpy
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import gapso
from gapso.cli.app import app
from gapso.run.runfile.recording import read_recording

JOB = {
    "bounds": {
        "heat": {"low": 20, "high": 80, "step": 5},
        "dose": {"low": 0, "high": 2},
        "solvent": {"choices": ["water", "=oil", True, 0.5, None]},
    },
    "budget": 10,
    "seed": 1,
    "config": "de",
    "checkpoint": "lab.db",
}
HEADER = "id,heat,dose,solvent,value\n"


@pytest.fixture(autouse=True)
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(**keys):
        Path("job.json").write_text(json.dumps({**JOB, **keys}))

    write()
    return write


def call(*arguments, status=0):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def ask(count, sheet="plate.csv"):
    call("ask", "job.json", "--count", count, "--out", sheet)
    with Path(sheet).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def save(rows, sheet="plate.csv", **dialect):
    with Path(sheet).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list({key: 0 for row in rows for key in row}), **dialect)
        writer.writeheader()
        writer.writerows(rows)


def tell(rows=None, *flags, status=0):
    if isinstance(rows, str):
        Path("plate.csv").write_text(rows, encoding="utf-8")
    elif rows is not None:
        save(rows)
    return call("tell", "job.json", "plate.csv", *flags, status=status).output


def told():
    return gapso.read_run("lab.db").to_dataframe()


def test_plates_overlap_and_fill_up_until_the_budget_is_used():
    first, second = ask(4), ask(4, "second.csv")
    assert list(first[0]) == HEADER.strip().split(",")
    assert [row["id"] for row in first + second] == list("12345678")
    first[0]["value"], first[2]["value"] = 3.5, "Failed"
    output = tell(first[::-1])
    assert "2 new (1 failed), 2 left empty" in output
    assert "Best value   3.5" in output
    assert "6 experiments (ids 2, 4-8)" in output
    first[1]["value"], first[3]["value"] = -1, "NA"
    assert "1 new, 2 told before, 1 left empty" in tell(first)
    third = ask(4, "third.csv")
    assert [row["id"] for row in third] == ["9", "10"]
    assert "whole budget" in call("ask", "job.json").stderr
    listed = list(csv.DictReader(call("ask", "job.json", "--pending").stdout.splitlines()))
    assert listed == [{**first[3], "value": ""}, *second, *third]
    output = tell([{**row, "value": 9} for row in listed])
    assert "10 of 10 told, of which 1 failed" in output
    assert "Used the budget" in output
    assert ask(1) == []
    assert gapso.read_run("lab.db").x["dose"] == float(first[1]["dose"])


def test_a_sheet_told_twice_changes_nothing():
    rows = [{**row, "value": row["id"]} for row in ask(3)]
    rows[0]["dose"], rows[1]["value"] = 1.25, "failed"
    rows.append({"heat": 50, "dose": 1, "solvent": "water", "value": 7})
    assert "4 new (1 failed, 1 at other settings than asked, 1 not asked for)" in tell(rows)
    before = Path("lab.db").read_bytes()
    rows[2]["dose"] = f"{float(rows[2]['dose']):.10g}"
    assert "0 new, 5 told before" in tell([*rows, rows[0]])
    assert Path("lab.db").read_bytes() == before
    result = gapso.read_run("lab.db")
    assert (result.nfev, result.x["dose"], len(told())) == (3, 1.25, 4)


def test_a_sheet_may_come_back_as_a_spreadsheet_saved_it():
    ask(5)
    text = (
        "\ufeffPlate 1;;;;;\r\n;;;;;\r\nNotes;Value;Solvent;Dose (mg);ID;Heat\r\n"
        '"cloudy;\r\nthen clear";1,5;TRUE;0,25;5;20\r\n;2;0,50;1;4;25\r\n;3;;1;3;30\r\n'
        ";4;'=oil;1;2,0;35\r\n;5; Water ;1;1;40\r\n;;;;;\r\n"
    )
    Path("plate.csv").write_bytes(text.encode())
    assert "Still out    none" in tell()
    table = read_recording("lab.db").evaluations
    assert table.value.tolist() == [1.5, 2, 3, 4, 5]
    assert table.row.tolist() == [[20, 0.25, 2], [25, 1, 3], [30, 1, 4], [35, 1, 1], [40, 1, 0]]


def test_ids_alone_or_settings_alone_are_enough():
    rows = ask(2)
    assert "(id 1)" in tell("id,value\n2,5\n")
    del rows[0]["id"]
    assert "2 of 10 told" in tell([{**rows[0], "value": 4}])
    assert told()["dose"].tolist() == [float(rows[1]["dose"]), float(rows[0]["dose"])]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("2,50,1,water,lots", "column 5 (value)"),
        ("2,50,1,water,#DIV/0!", "'failed'"),
        ("2,50,,water,1", "column 3 (dose)"),
        ("2,50,1,watre,1", "Did you mean 'water'"),
        ("7,50,1,water,1", "no experiment 7"),
        ("2.5,50,1,water,1", "whole number"),
        ("mean,,,,1", "column 1 (id)"),
        ("1,50,1,water,2", "also in"),
        (",50,1,water,2", "already have the value 1.0"),
    ],
)
def test_a_refused_sheet_changes_nothing_and_names_the_row(line, words):
    ask(2)
    before = Path("lab.db").read_bytes()
    output = tell(f"{HEADER}1,50,1,water,1\n{line}\n", status=2)
    assert "plate.csv, line 3" in output
    assert words in output
    assert Path("lab.db").read_bytes() == before


def test_a_renamed_column_and_a_sheet_of_no_run_are_refused():
    assert "handed out none" in tell(f"{HEADER}1,50,1,water,1\n", status=2)
    assert not Path("lab.db").exists()
    ask(1, "other.csv")
    assert "no column 'heat'" in tell("id,temp,dose,solvent,value\n1,50,1,water,1\n", status=2)


def test_a_typo_can_be_corrected_and_a_failure_tried_again():
    rows = ask(3)
    rows[0]["value"], rows[1]["value"] = -350, "failed"
    tell(rows)
    rows[0]["value"], rows[1]["value"] = 3.5, 4
    assert "told before, as -350.0" in tell(rows, status=2)
    assert "Best value   3.5" in tell(rows, "--correct")
    rows[2]["value"] = 5
    assert "1 new, 2 told before" in tell(rows)
    assert told()["value"].fillna(0).tolist() == [3.5, 0, 4, 5]
    assert gapso.read_run("lab.db").nfev == 3


def test_ask_never_overwrites_untold_values_or_the_jobs_files():
    rows = ask(2)
    save([{**rows[0], "value": 1}, rows[1]])
    Path("renamed.csv").write_text(Path("plate.csv").read_text().replace("value", "yield"))
    for name in ("plate.csv", "renamed.csv", "job.json", "lab.db"):
        before = Path(name).read_bytes()
        call("ask", "job.json", "--out", name, status=2)
        assert Path(name).read_bytes() == before
    tell()
    assert "had 1 experiment (id 2)" in call("ask", "job.json", "--out", "plate.csv").stderr


def test_settings_that_the_bounds_do_not_allow_are_kept_as_they_were_run(job):
    ask(3)
    output = tell(f"{HEADER}1,72,2.01,water,5\n2,95,1,water,1\n")
    assert "do not allow 1 of the told points, such as heat = 95.0 in plate.csv, line 3" in output
    assert "heat = 72.0" in output
    assert gapso.read_run("lab.db").x == {"heat": 72, "dose": 2.01, "solvent": "water"}
    job(bounds={**JOB["bounds"], "heat": {"low": 20, "high": 100, "step": 5}})
    output = tell(f"{HEADER}3,50,1,water,3\n")
    assert "heat = 95.0" in output
    assert "3 of 10 told" in output


def test_measured_constraints_have_columns_of_their_own():
    rows = ask(2)
    output = tell([{**rows[0], "value": 1, "g0": 2}, {**rows[1], "value": 5, "g0": -1}])
    assert "Best value   5.0" in output
    fixed = [{**rows[0], "value": 1, "g0": -2}]
    assert "with the constraints [2.0]" in tell(fixed, status=2)
    assert "Best value   1.0" in tell(fixed, "--correct")
    (row,) = ask(1)
    assert row.pop("g0") == ""
    assert "earlier experiments had 1" in tell([{**row, "value": 1}], status=2)


def test_a_variable_may_be_called_value_or_id(job):
    job(bounds={"value": [0, 1], "id": [0, 1]})
    (row,) = ask(1)
    assert list(row) == ["id_", "value", "id", "value_"]
    assert "Best value   8.0" in tell([{**row, "value_": 8}])


@pytest.mark.parametrize(
    ("keys", "words"), [({"checkpoint": None}, "lab.db"), ({"constraint": "a.py:b"}, "g0")]
)
def test_a_job_that_a_sheet_cannot_serve_is_refused(job, keys, words):
    job(**keys)
    assert words in call("ask", "job.json", status=2).output


def test_the_example_improves_on_its_first_plate():
    example = Path(__file__).parents[2] / "examples" / "laboratory"
    shutil.copy(example / "job.json", "job.json")
    fill_in, bests = runpy.run_path(str(example / "bench.py"))["fill_in"], []
    for _ in range(3):
        assert len({tuple(row.values())[1:] for row in ask(8)}) == 8
        fill_in("plate.csv")
        tell()
        bests.append(gapso.read_run("reaction.db").fun)
    assert bests[0] < bests[-1]


def test_typed_commas_may_stand_beside_the_points_that_ask_wrote():
    ask(2)
    header = HEADER.replace(",", ";")
    assert "'1,250' may mark" in tell(f"{header}1;50.0;0.25;water;1,250\n", status=2)
    tell(f"{header}1;50.0;0,25;water;1,250\n2;55.0;1,5E-01;water;2,5\n")
    assert told()[["heat", "dose", "value"]].values.tolist() == [[50, 0.25, 1.25], [55, 0.15, 2.5]]


def test_replicates_that_agree_are_all_kept_in_a_noisy_run(job):
    job(noisy=True)
    sheet = HEADER + ",50,1,water,3\n" * 2
    assert "2 new" in tell(sheet)
    assert "0 new, 2 told before" in tell(sheet)


def test_a_sheet_in_the_jobs_place_and_a_workbooks_name_are_refused():
    ask(1)
    assert "gapso tell JOB.json plate.csv" in call("tell", "plate.csv", status=2).output
    assert "Name a .csv file" in call("ask", "job.json", "--out", "plate.xlsx", status=2).output
    assert not Path("plate.xlsx").exists()


def test_reordered_variables_are_named_as_the_cause(job):
    ask(1)
    job(bounds=dict(reversed(JOB["bounds"].items())))
    assert "in another order" in call("tell", "job.json", status=2).output
