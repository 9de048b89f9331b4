"""The behavior that a config gets where it names a solver."""

import functools
import warnings
import weakref
from collections.abc import Generator
from typing import Any, Self

import numpy as np

from gapso.components.moves import Finish, Probe, Steps
from gapso.components.roles import Behavior
from gapso.engine.solvers.answers import Answers
from gapso.engine.solvers.interface import Solve, call_solver, keywords_of, marked
from gapso.engine.solvers.thread import Call, SolverThread
from gapso.state.arrays import Array, Indices
from gapso.state.swarm import Swarm


class SolverBehavior(Behavior):
    """Runs a solver once from the swarm's best point, and finishes when the solver returns.

    The solver's points are probes, so one that beats the swarm becomes a particle's best point.
    """

    def __init__(self, solve: Solve, solver_name: str) -> None:
        self.solve = solve
        self.solver_name = solver_name
        self._keywords = keywords_of(solve, solver_name)
        self._thread: SolverThread | None = None
        self._call: Call | None = None
        """The call in which the solver is waiting."""
        self._answers = Answers(sees_constraints=False)
        self._budget = 0

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """The copies share the function, which may hold things that cannot be copied."""
        return type(self)(self.solve, self.solver_name)

    @property
    def uses_surrogate(self) -> bool:
        return bool(marked(self.solve, "uses_surrogate", False))

    @property
    def only_probes(self) -> bool:
        return True

    def step(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> Steps:
        """Answer the solver's calls until it has had one point for each of the particles."""
        if self._thread is None:
            yield from self._begin(swarm, rng)
        enough = self._answers.points + len(members)
        while self._thread is not None and self._call is not None:
            reply = yield from self._answers.to(self._call, swarm)
            self._call = self._thread.answer(reply)
            if self._call is not None and self._answers.points >= enough:
                return
            # A solver that has spent the budget has not given up. The budget ends its stage.
            if not swarm.remaining:
                return
        returned_early = 0 < self._answers.points < self._budget
        yield Finish(converged=bool(returned_early and swarm.best_value.min() < np.inf))

    def close(self) -> None:
        if self._thread is not None:
            self._thread.stop()

    def _begin(self, swarm: Swarm, rng: np.random.Generator) -> Generator[Probe, Array, None]:
        """Start the solver, unless it needs residuals and their number is still unknown."""
        x0 = yield from self._start_point(swarm, rng)
        sees_constraints = "constraints" in self._keywords
        sees_residuals = "residuals" in self._keywords and swarm.least_squares
        if sees_constraints or sees_residuals:
            # Only an evaluation that succeeds shows how many constraints or residuals there are.
            first = Probe(x0[None])
            yield first
            if sees_residuals and not first.residuals.size:
                return
            sees_constraints &= bool(first.constraints.size and first.objective[0] < np.inf)
        seed = int(rng.integers(1, 2**31))
        # The solver counts its call at x0, although the cache answers it for free.
        x0_is_free = "x0" in self._keywords and swarm.best_value.min() < np.inf and not swarm.noisy
        self._budget = max(1, swarm.remaining + int(x0_is_free))
        self._answers = Answers(sees_constraints)
        self._thread = thread = SolverThread(self.solver_name, seed)
        # A behavior that contains this one may fail to pass `close` on.
        weakref.finalize(self, thread.stop)
        offered = {
            "fun": thread.fun,
            "bounds": list(zip(swarm.lower.tolist(), swarm.upper.tolist(), strict=True)),
            "budget": self._budget,
            "seed": seed,
            "x0": x0.copy(),
            "constraints": thread.constraints if sees_constraints else None,
            "residuals": thread.residuals if sees_residuals else None,
            "integrality": swarm.step > 0 if swarm.step.any() else None,
            "objectives": 1,
        }
        solve = functools.partial(call_solver, self.solve, self._keywords, offered)
        self._call = thread.start(solve)
        # Late in a run, what is left may simply be too little for one generation.
        if self._call is None and swarm.progress < 0.5:
            warnings.warn(
                f"The solver {self.solver_name!r} returned without calling fun. "
                "It must evaluate its points with fun, and may need a larger budget for its stage.",
                stacklevel=1,
            )

    def _start_point(
        self, swarm: Swarm, rng: np.random.Generator
    ) -> Generator[Probe, Array, Array]:
        """Return the best of the stage's start and its particles; without any, a random point."""
        start = swarm.start
        if start is not None and swarm.iteration == 0:
            evaluated = swarm.best_x[swarm.best_value < np.inf]
            if not (evaluated == start).all(axis=1).any():
                yield Probe(start[None])
        if swarm.best_value[swarm.leader] < np.inf:
            return swarm.snap(swarm.best_x[swarm.leader].copy())
        return swarm.snap(rng.uniform(*swarm.region))
