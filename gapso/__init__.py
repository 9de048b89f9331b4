"""Black-box optimization with search methods as plugins in one shared swarm."""

import importlib
from typing import TYPE_CHECKING

from gapso.components.arm import Arm
from gapso.components.conditions import Conditions, Fact
from gapso.components.moves import Finish, Move, Probe, Resize, Steps
from gapso.components.observer import Iteration, Observer
from gapso.components.planner import Plan, Planner, PlannerLayer, Search, Stage, Turn
from gapso.components.problem import Problem, ProblemFamily
from gapso.components.roles import Adaptation, Behavior, Initializer, Modifier, RestartManager
from gapso.components.scalarization import Scalarization
from gapso.components.sizes import Budget, Size, resolve_size
from gapso.components.suite import Case, Record, Suite
from gapso.derivatives.source import Derivatives, Slopes
from gapso.errors import (
    ComponentError,
    ConfigError,
    EvaluationError,
    GapsoError,
    ObjectiveError,
    RunFileError,
)
from gapso.plugins.hooks import hookimpl
from gapso.run.evaluation.evaluation import Evaluation
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.front import Front
from gapso.state.hints import Hints
from gapso.state.swarm import Swarm
from gapso.state.variables import Choice, Integer, Real
from gapso.version import __version__ as __version__

# These are imported on first use, so that `import gapso` stays quick.
_LAZY = {
    "BenchResult": "gapso.experiments.bench_result",
    "Optimizer": "gapso.run.asktell.optimizer",
    "Registry": "gapso.plugins.registry",
    "Result": "gapso.run.result",
    "bench": "gapso.experiments.bench",
    "import_optional": "gapso.config.optional",
    "json_text": "gapso.config.writing",
    "least_squares": "gapso.run.api.minimize",
    "load_plugin_file": "gapso.plugins.files",
    "maximize": "gapso.run.api.minimize",
    "minimize": "gapso.run.api.minimize",
    "read_json": "gapso.config.reading",
    "read_run": "gapso.run.runfile.results",
    "read_table": "gapso.config.tables",
    "read_text": "gapso.config.reading",
    "structure": "gapso.config.structuring",
}

if TYPE_CHECKING:
    from gapso.config.optional import import_optional
    from gapso.config.reading import read_json, read_text
    from gapso.config.structuring import structure
    from gapso.config.tables import read_table
    from gapso.config.writing import json_text
    from gapso.experiments.bench import bench
    from gapso.experiments.bench_result import BenchResult
    from gapso.plugins.files import load_plugin_file
    from gapso.plugins.registry import Registry
    from gapso.run.api.minimize import least_squares, maximize, minimize
    from gapso.run.asktell.optimizer import Optimizer
    from gapso.run.result import Result
    from gapso.run.runfile.results import read_run
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'gapso' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(_LAZY[name]), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})


__all__ = [
    "Adaptation",
    "Arm",
    "Array",
    "Behavior",
    "BenchResult",
    "Budget",
    "Case",
    "Choice",
    "ComponentError",
    "Conditions",
    "ConfigError",
    "Derivatives",
    "Evaluation",
    "EvaluationError",
    "Fact",
    "Finish",
    "Front",
    "GapsoError",
    "Hints",
    "Indices",
    "Initializer",
    "Integer",
    "Iteration",
    "Mask",
    "Modifier",
    "Move",
    "ObjectiveError",
    "Observer",
    "Optimizer",
    "Plan",
    "Planner",
    "PlannerLayer",
    "Probe",
    "Problem",
    "ProblemFamily",
    "Real",
    "Record",
    "Registry",
    "Resize",
    "RestartManager",
    "Result",
    "RunFileError",
    "Scalarization",
    "Search",
    "Size",
    "Slopes",
    "Stage",
    "Steps",
    "Suite",
    "Swarm",
    "Turn",
    "bench",
    "hookimpl",
    "import_optional",
    "json_text",
    "least_squares",
    "load_plugin_file",
    "maximize",
    "minimize",
    "read_json",
    "read_run",
    "read_table",
    "read_text",
    "resolve_size",
    "structure",
]
