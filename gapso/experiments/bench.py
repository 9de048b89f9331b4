"""`gapso.bench`: the command `gapso bench`, from Python."""

import contextlib
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from gapso.components.problem import Problem
from gapso.components.suite import Suite
from gapso.experiments.bench_result import BenchResult
from gapso.plugins.files import load_plugin_file
from gapso.plugins.names import fold

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | Mapping[str, Any] | Callable[..., object]
Numbers: TypeAlias = str | int | Iterable[int]

# A dict with one of these keys is a config, and not several of them by label.
_CONFIG_KEYS = {"extends", "behaviors", "stages"}


def bench(
    suite: PathLike | Suite | Problem | Sequence[Problem],
    configs: Source | Iterable[Source] | Mapping[str, Source] | None = None,
    *,
    functions: str | int | Iterable[str | int] | None = None,
    dims: Numbers | None = None,
    instances: Numbers | None = None,
    runs: int | None = None,
    year: int | None = None,
    budget_per_dim: int | None = None,
    budget: int | None = None,
    seed: int | None = None,
    stop_at: float | str | None = 1e-8,
    time_limit: float | None = None,
    residuals: bool = True,
    own_area: bool = False,
    data: PathLike | None = None,
    allow_surrogates: bool = False,
    out: PathLike | None = None,
    redo: str | Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    plugin: PathLike | Iterable[PathLike] = (),
    progress: bool = False,
) -> BenchResult:
    """Run configs and outside solvers on a suite, and compare them.

    Problems with several objectives are scored by hypervolume.
    A run that fails stops no other: it draws a warning, and is listed in the result.

    Args:
        suite: A suite's name, the path of a problem list, a `Suite`, or `Problem` objects.
        configs: Presets, files, config dicts, solvers' names, "FILE.py:FUNCTION", or functions
            `solve(fun, bounds, budget, seed)`; or a dict of these by label. The first is the
            baseline. By default, the suite's usual preset.
        functions: Which of the suite's, as a list or as text such as "1,8,15-19".
        dims: The dimensions, likewise.
        instances: The instances, or the numbers of the runs, likewise.
        runs: Take the suite's first so many instances.
        year: Take the instances of this year's competition.
        budget_per_dim: Evaluations for each variable.
        budget: Evaluations for a run, whatever its dimension.
        seed: Derive the runs' seeds from this.
        stop_at: Stop a run this near the minimum; None or "never" uses the whole budget, as
            a run with several objectives always does.
        time_limit: Seconds after which a run ends, and counts with what it has reached.
        residuals: If false, a problem that has residuals shows only their sum of squares.
        own_area: Rank by the area up to the runs' own budget, and not up to 10,000·D.
        data: The folder of a suite's data files.
        allow_surrogates: Run configs that the suite's rules bar.
        out: A folder to store the campaign in, or to continue. By default no file is kept.
        redo: Labels whose stored runs are discarded first.
        workers: Local processes. By default, and with 0, the runs stay in this one.
        scheduler: The address of a Dask cluster to run on.
        plugin: Plugin files to load first.
        progress: Show progress on stderr.

    Example:
        >>> result = bench("classic", ["pso", "de"], functions="sphere", dims=2, runs=3, budget=200)
        >>> sorted(result.areas)
        ['de', 'pso']
    """
    from gapso.campaign.caveats import mixed_code
    from gapso.campaign.contenders import read_contenders
    from gapso.campaign.options import Options
    from gapso.campaign.pools import open_pool
    from gapso.campaign.suites import usual_config
    from gapso.experiments.driver import Driver

    for path in [plugin] if isinstance(plugin, str | os.PathLike) else plugin:
        load_plugin_file(path)
    options = Options(
        suite=suite,
        functions=functions,
        dims=dims,
        instances=instances,
        runs=runs,
        year=year,
        budget_per_dim=budget_per_dim,
        budget=budget,
        seed=seed,
        stop_at=stop_at,
        time_limit=time_limit,
        residuals=residuals,
        own_area=own_area,
        data=data,
        allow_surrogates=allow_surrogates,
        workers=workers,
        scheduler=scheduler,
    )
    sources = _several(usual_config(suite) if configs is None else configs)
    campaign = options.campaign(read_contenders(sources))
    notes: list[str] = []
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(open_pool(options.workers or 0, scheduler))
        place = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        folder, again = Path(place).expanduser(), [redo] if isinstance(redo, str) else list(redo)
        finished = Driver(pool, notes.append, progress).finish(campaign, folder, again, own_area)
    result = BenchResult(finished, None if out is None else folder)
    notes += mixed_code(finished.comparison)
    if failures := result.failures:
        notes.append(f"Failed runs: {len(failures):,}. The first is {failures[0]}")
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return result


def _several(configs: Any) -> Iterable[Source] | Mapping[str, Source]:
    if isinstance(configs, Mapping):
        return [configs] if any(fold(str(key)) in _CONFIG_KEYS for key in configs) else configs
    return configs if isinstance(configs, Iterable) and not isinstance(configs, str) else [configs]
