import json
import shlex
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from click.testing import CliRunner

import gapso
from gapso.cli.app import app
from gapso.job.keys import read_job
from gapso.job.objectives import find_objectives
from gapso.run.runfile.recording import read_recording
from gapso.state.objectives import ObjectiveSet

RUN = "run --bounds 1:2 --budget 40 --config de --seed 1"
LABORATORY = {
    "bounds": {"heat": [20, 120]},
    "objectives": {"yield": "max", "cost": "min"},
    "budget": 10,
    "seed": 1,
    "config": "de",
    "checkpoint": "lab.db",
}
HEADER = "id,heat,yield,cost\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("beam.py").write_text("def both(x):\n    return x[0], 10 * x[0]\n")


def call(line, status=0):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def write_job(**keys):
    Path("job.json").write_text(json.dumps(keys))


def begin(count, **keys):
    write_job(**LABORATORY | keys)
    call(f"ask job.json --count {count} --out plate.csv")
    return Path("plate.csv").read_text().partition("\n")[0]


def tell(text, flags="", status=0):
    Path("plate.csv").write_text(text)
    return call(f"tell job.json plate.csv {flags}", status)


def assert_stored(values, column="objective_values"):
    np.testing.assert_array_equal(getattr(read_recording("lab.db").evaluations, column), values)


@pytest.mark.parametrize(
    ("objectives", "reference"),
    [
        ("mass=min,stiffness=max", "3,"),
        ("mass: Minimise, stiffness: MAX", "Mass:3"),
        ('{"mass": "min", "stiffness": "max"}', "[3, null]"),
        ({"mass": "min", "stiffness": "max"}, {"mass": "3"}),
        (["mass=min", "stiffness=max"], [3, "-inf"]),
    ],
)
def test_objectives_and_reference_have_several_spellings(objectives, reference):
    job = read_job(None, {"objectives": objectives, "reference": reference})
    assert find_objectives(job) == ObjectiveSet(("min", "max"), ("mass", "stiffness"), (3, None))


def test_the_summary_and_the_json_show_the_front_and_the_compromise():
    write_job(objective="beam.py:both", objectives=2, maximize=True)
    assert len(json.loads(call(f"{RUN} job.json --json"))["front"]) == 1
    line = f"{RUN} job.json --minimize --objectives mass=min,stiffness=max --reference 3,0"
    result = json.loads(call(f"{line} --json"))
    assert len(result["front"]) > 11
    assert {"x": result["x"], "fun": result["fun"], "outputs": {}} in result["front"]
    summary = call(line)
    assert f"Front        {len(result['front'])} points, of which" in summary
    assert f"Compromise   mass = {result['fun']['mass']!r} (min)" in summary
    assert "Hypervolume" in summary
    (marked,) = [row.split() for row in summary.splitlines() if row.split()[:1] == ["*"]]
    assert list(map(float, marked[1:])) == pytest.approx(
        [*result["fun"].values(), *result["x"]], rel=1e-5
    )


def test_a_program_gives_values_constraints_and_outputs():
    Path("program.py").write_text(
        "import sys\nx = sys.argv[1]\n"
        """print('{"value": {"b": %s, "a": 1}, "constraints": [-1], "outputs": {"n": 7}}' % x)"""
    )
    write_job(command=[sys.executable, "-S", "program.py", "{x}"], objectives="a=min,b=max")
    result = json.loads(call(f"{RUN} job.json --budget 2 --x0 2 --json --checkpoint lab.db"))
    assert result["front"] == [{"x": [2], "fun": {"a": 1, "b": 2}, "outputs": {"n": 7}}]
    assert_stored([[-1], [-1]], "constraints")


def test_a_named_problem_brings_its_number_of_objectives():
    @attrs.frozen(eq=False)
    class Pair(gapso.Problem):
        objectives: int = 2

    problem = Pair("pair", sum, [(0, 1)])
    assert find_objectives(read_job(None, {}), problem) == ObjectiveSet(("min", "min"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--objectives beam.py:both", "goes after --objective, without the s"),
        ("--objective min,max", "Give that as --objectives"),
        ("--objective rastrigin --objectives 2", "rastrigin has 1 objective, not 2"),
        ("--objectives a=min,a=max", "--objectives: The name 'a' is repeated"),
        ("--objectives 2 --target 1", "value of each objective as --reference"),
        ("--objectives min,max --maximize", "--maximize could either repeat or reverse"),
        ("--objectives 2 --least-squares", "--least-squares cannot be used"),
        ("--objectives 2 --reference 1,5,2", "--reference: Expected a value for each of f0, f1"),
        ("--objectives a=min,b=min --reference c=1", "'c', which is not an objective"),
        ("--reference 1,2", "--reference is for several objectives"),
    ],
)
def test_errors_use_the_spelling_of_the_command_line(flags, message):
    assert message in call(f"{RUN} {flags}", status=2)


def test_errors_use_the_spelling_of_the_job_file():
    write_job(objective={"mass": "min", "stiffness": "max"})
    assert 'Give that as "objectives"' in call("check job.json", status=2)
    write_job(**LABORATORY, target=1)
    assert 'objective as "reference"' in call("check job.json", status=2)


def test_a_row_is_taken_once_it_has_every_objective():
    assert begin(4) == HEADER.strip()
    sheet = HEADER + "1,70,60,3\n2,30,failed,2\n3,45,40,\n4,90,,\n"
    output = tell(sheet)
    assert "2 new (1 failed, 2 at other settings than asked), 1 partly filled, 1 left" in output
    assert "line 4 has no value for cost" in output
    assert "2 experiments (ids 3, 4)" in output
    assert "would be lost" in call("ask job.json --out plate.csv", status=2)
    output = tell(sheet.replace("40,", "40,1"))
    assert "2 told before" in output
    assert "Front        2 points" in output
    assert_stored([[60, 3], [np.nan, 2], [40, 1]])
    call("ask job.json --out plate.csv")


def test_one_objective_is_corrected_alone():
    begin(2)
    tell("id,heat,yield,cost,g0\n1,70,60,3,-1\n2,30,40,2,-2\n")
    assert "1 told before" in tell("id,yield,cost\n1,60,\n")
    assert "as yield = 60.0, cost = 3.0" in tell("id,yield,cost\n1,,1\n", status=2)
    assert "Front        1 point;" in tell("id,yield,cost\n1,,1\n", "--correct")
    assert_stored([[60, 1], [40, 2]])
    assert_stored([[-1], [-2]], "constraints")


def test_a_second_try_is_not_mixed_with_the_failed_one():
    begin(1)
    tell(HEADER + "1,70,60,failed\n")
    assert "1 told before" in tell(HEADER + "1,70,60,\n")
    assert "1 partly filled" in tell(HEADER + "1,70,,3\n")
    assert "1 of 10 told" in tell(HEADER + "1,70,61,3\n")
    assert_stored([[60, np.nan], [61, 3]])


def test_earlier_experiments_and_constraints_shape_the_front():
    write_job(**LABORATORY)
    output = tell("Cost (EUR);heat;yield;g0\n1,5;30;40;0\n1;40;90;1\n3;50;60;-1\n;60;;2\n")
    assert "3 new (3 not asked for), 1 partly filled" in output
    rows = [line.replace("*", "").split() for line in output.splitlines()]
    start = rows.index(["yield", "cost", "heat"])
    assert rows[start + 1 : start + 3] == [["40", "1.5", "30"], ["60", "3", "50"]]
    assert "these settings already have the values" in tell(HEADER + ",30,40,2\n", status=2)


def test_objectives_may_have_the_names_of_other_columns():
    header = begin(1, objectives={"id": "min", "heat": "min", "g0": "min", "=cost": "min"})
    assert header == "id_,heat,id,heat_,g0_,'=cost"
    tell(f"{header}\n1,70,5,6,7,8\n")
    assert_stored([[5, 6, 7, 8]])
    assert_stored([[]], "constraints")


def test_flags_declare_the_objectives_of_a_sheet():
    write_job(**LABORATORY | {"objectives": None})
    assert "id,heat,f0,f1" in call("ask job.json --objectives min,max")
    sheet = "id,f0,f1\n1,5,6\n"
    assert 'Add "objectives": ["min", "max"]' in tell(sheet, status=2)
    assert "No point is within the reference" in tell(sheet, "--objectives min,max --reference 4,")


def test_repeated_flags_with_names_are_joined():
    run = f"{RUN} --objective beam.py:both --objectives m=min --objectives k=max --json"
    assert json.loads(call(f"{run} --reference m=1.2 --reference k=5"))["fun"]["m"] <= 1.2
    assert "Give it once" in call(f"{run} --reference 1.2 --reference 5", status=2)
