"""`gapso tune`: what is tunable, how candidates race, and what the command reports."""

import dataclasses
import enum
import json
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gapso
from gapso.campaign import trial
from gapso.config import load_config
from gapso.config.cases import with_planners_in_cases
from gapso.experiments.tuning.parameters import Tunables
from gapso.experiments.tuning.racing import race
from gapso.experiments.tuning.ranges import Interval, ScaledSize, interval_around

# One evaluation, at `place`, and one whose error falls as `place` does.
PLUGIN = """
import attrs, gapso, numpy as np
from attrs.validators import gt, le

@attrs.define
class Aim(gapso.Initializer):
    place: float = attrs.field(default=0.5, validator=[gt(0), le(1)])
    idle: int = 3
    broken: bool = False

    def propose(self, swarm, members, rng):
        assert not self.broken
        return np.full((len(members), 1), self.place * (1 + rng.random()) / 2)

@gapso.hookimpl
def gapso_register(registry):
    registry.add("aim", Aim)
"""
TUNE = "tune --plugin aim.py --suite list.json --workers 0"


@pytest.fixture
def files():
    Path("aim.py").write_text(PLUGIN)
    Path("model.py").write_text("def slope(x): return x[0] ** 2\ndef flat(x): return 1.0")
    problem = {"objective": "model.py:slope", "bounds": [[0, 1]], "minimum": 0}
    Path("list.json").write_text(json.dumps({"problems": [problem], "budget": 1, "runs": 6}))
    Path("mine.json").write_text('{"behaviors": "pso", "population": 1, "initializer": "aim"}')


@pytest.fixture
def performed(monkeypatch):
    runs, perform = [], trial._perform
    monkeypatch.setattr(trial, "_perform", lambda one: runs.append(one) or perform(one))
    return runs


def test_a_plugin_is_tuned_within_the_runs_and_tested_on_others(files, cli, performed):
    line = f"{TUNE} mine.json --parameters initializer --tuning-runs 120 --out deep/best.json"
    first = cli(line)
    assert "The gain is significant" in first.text
    assert "whose candidates were dropped" in first.text
    written = json.loads(Path("deep/best.json").read_text())
    assert written.keys() == {"description", "extends", "initializer"}
    assert (written["extends"], list(written["initializer"])) == ("../mine.json", ["place"])
    assert load_config("deep/best.json").recipes["main"].initializer.place < 0.1
    assert 100 < len(performed) <= 120
    tested = [one for one in performed if one.case.instance > 6]
    assert (tested, {one.label for one in tested}) == (performed[-24:], {"mine", "mine-tuned"})
    performed.clear()
    assert (cli(line).stdout, performed) == (first.stdout, [])


def test_an_interrupted_tuning_resumes_to_the_same_result(files, cli, monkeypatch):
    line = f"{TUNE} mine.json --parameters place,idle --tuning-runs 40"
    cli(f"{line} --out unbroken.json")
    perform, count = trial._perform, iter(range(1, 100))

    def interrupted(one):
        if next(count) == 13:
            raise KeyboardInterrupt
        return perform(one)

    monkeypatch.setattr(trial, "_perform", interrupted)
    assert "the same command continues" in cli(line, status=130).text
    cli(line)
    assert Path("tuned.json").read_text() == Path("unbroken.json").read_text()
    assert next(count) <= 42
    assert "Delete that folder to start over" in cli(f"{line} --seed 1", status=2).text


def test_no_gain_is_said_plainly_and_the_file_changes_nothing(files, cli):
    Path("list.json").write_text(Path("list.json").read_text().replace("slope", "flat"))
    assert "No gain" in cli(f"{TUNE} mine.json+de --parameters place --tuning-runs 20").text
    written = json.loads(Path("tuned.json").read_text())
    assert (list(written), written["extends"]) == (["description", "extends"], "mine.json+de")


def test_problems_on_which_nothing_scores_are_pointed_out(files, cli):
    Path("list.json").write_text(Path("list.json").read_text().replace(": 0}", ": -1000}"))
    assert "all candidates scored 0" in cli(f"{TUNE} mine.json --tuning-runs 20").text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--tuning-runs 19", "--tuning-runs must be from 20"),
        ("--out mine.json", "The result extends mine.json"),
        ("--out list.json", "no tuning made it"),
        ("--out tuned", "must name a JSON file"),
        ("--parameters plaice", "nothing tunable matches 'plaice'"),
        ("--parameters !*", "nothing to tune"),
        ("--test-instances 6-9", "Instance 6 is both"),
    ],
)
def test_mistakes_cost_no_run(files, cli, flags, message):
    assert message in cli(f"{TUNE} mine.json {flags}", status=2).text
    assert not list(Path().glob("*.tuning"))


class Mood(enum.Enum):
    CALM = "calm"
    WILD = "wild"


@attrs.define
class Declared(gapso.Behavior):
    chance: float = attrs.field(
        default=0.5, validator=[attrs.validators.ge(0), attrs.validators.lt(1)]
    )
    count: int = attrs.field(default=4, validator=[attrs.validators.ge(2), attrs.validators.le(90)])
    pull: float = attrs.field(
        default=1, validator=[attrs.validators.ge(-2), attrs.validators.le(2)]
    )
    rule: str = attrs.field(default="a", validator=attrs.validators.in_(["a", "b"]))
    mood: Mood = Mood.CALM
    free: float = -3.0
    size: gapso.Size = "2*D"
    note: str = "text"
    unset: float | None = None
    fixed: float = attrs.field(default=1.0, metadata={"tune": False})


@dataclasses.dataclass
class Checked(gapso.Behavior):
    rate: float = 0.0

    def __post_init__(self):
        if not 0 <= self.rate <= 0.25:
            raise ValueError("rate")


def test_ranges_come_from_whatever_a_class_accepts():
    config = load_config({"behaviors": [Declared, Checked]})
    assert {one.name: str(one.range) for one in Tunables(config, ["Declared", "rate"]).all} == {
        "Declared.weight": "0 to 30",
        "Declared.chance": "0 to 0.995",
        "Declared.count": "2 to 90",
        "Declared.pull": "-2 to 2",
        "Declared.rule": "a, b",
        "Declared.mood": "calm, wild",
        "Declared.free": "-90 to -0.1",
        "Declared.size": "0.125 to 8 times as many",
        "Checked.rate": "0 to 0.25",
    }
    assert [one.name for one in Tunables(config, ["fixed"]).all] == ["Declared.fixed"]


@given(st.lists(st.floats(-1e3, 1e3) | st.just(0.0), min_size=3, max_size=3), st.floats(-1, 1))
def test_every_position_gives_an_accepted_value_and_the_start_gives_the_old_one(ends, position):
    low, value, high = sorted(round(end, 6) for end in ends)
    found = interval_around(value, lambda number: low <= number <= high)
    assert low <= found.at(position) <= high
    assert found.at(0) == value


def test_a_weight_can_be_turned_off_and_a_size_stays_arithmetic():
    assert [Interval(0.3, 0.0, 9.0).at(x) for x in (-1, -0.5, 1)] == [0, 0.128, 9]
    assert [ScaledSize("10*D", 2).at(x) for x in (-1, 0, 1)] == ["max(2, 1.25*D)", "10*D", "80*D"]
    assert ScaledSize("D + 1", 1).at(1) == "8*(D + 1)"


@pytest.mark.parametrize("preset", ["default", "m-gapso", "ampso", "de-hpp"])
def test_the_written_keys_make_just_the_changes(preset):
    config = load_config(preset)
    tunables = Tunables(config)
    assert len({one.name for one in tunables.all}) == len(tunables.all)
    assert tunables.changes_at([one.range.start() for one in tunables.all]) == {}
    chosen = [one for one in tunables.all if one.name.endswith((".share", ".weight", "n"))]
    changes = {one.place: one.range.at(-0.2 * isinstance(one.range, Interval)) for one in chosen}
    expected = with_planners_in_cases(config.resolved) | {"description": ""}
    for (*parents, last), value in changes.items():
        holder = expected
        for step in parents:
            holder = holder[step]
        holder[last] = value
    changed = load_config({"extends": preset, **tunables.keys_for(changes)})
    assert with_planners_in_cases(changed.resolved) == expected


def test_poor_challengers_are_dropped_early_and_a_lucky_start_does_not_win():
    table = {"best": [5] * 8, "poor": [1] * 8, "lucky": [9, 9, 6, 6, 0, 0, 0, 0], "good": [6] * 8}
    used = set()

    class Scores:
        def areas(self, names, cases):
            used.update((name, case) for name in names for case in cases)
            return np.array([[table[name][case] for case in cases] for name in names], float)

    assert race(Scores(), "best", ["poor", "lucky"], range(8))[0] is None
    assert sum(name == "poor" for name, _ in used) == 2
    assert race(Scores(), "best", ["poor", "good", "poor"], range(8))[0] == 1
