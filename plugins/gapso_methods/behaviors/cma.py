"""Active CMA-ES, with screening by a surrogate model."""

import copy
import math
from collections.abc import Sequence

import attrs
import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.cma import generation
from gapso_methods.numerics.cma.gaussian import Gaussian
from gapso_methods.numerics.cma.screening import Ranking, Scoring, Screening
from gapso_methods.numerics.cma.stream import Stream
from gapso_methods.numerics.cma.surrogate import Surrogate
from gapso_methods.numerics.cma.tuning import CmaTuning, ModelTuning
from gapso_methods.numerics.progress import Progress, better
from gapso_methods.switches import switched_off
from gapso_methods.validators import above, at_least, between

SMALLEST_GENERATION = 4


# Validating each assignment would slow down the updates of its state.
@attrs.define(on_setattr=attrs.setters.NO_OP)
class Cma(gapso.Behavior):
    """Sample a normal distribution that learns the landscape's shape (active CMA-ES).

    Its particles are one generation. It starts on the swarm's best point, and takes in any
    better point that another behavior finds. In a noisy run, generations grow when they stall.
    Alone in an asynchronous run, it samples on demand and learns from whatever has come back.
    """

    sigma: float = attrs.field(default=0.2, validator=[above(0), between(0, 1)])
    """The first step size, as a share of each variable's range."""
    correlated_up_to: int = attrs.field(default=100, validator=between(0, 5000))
    """The most variables whose correlations are learned; above it, only their scales are."""
    screening: int = attrs.field(default=0, validator=at_least(0))
    """The most generations in which a model of the archive picks the samples worth evaluating.
    Each costs about half a millisecond."""
    screening_behind: int | None = attrs.field(default=None, validator=at_least(0))
    """The most of them before it beats the best value that was known when it started. Until then,
    it may only be finding that point again. A noisy run has no such limit."""
    tuning: CmaTuning = attrs.Factory(CmaTuning)
    """Bounds, giving up, and asynchronous runs."""
    model: ModelTuning = attrs.Factory(ModelTuning)
    """The model that screens."""

    _gaussian: Gaussian = attrs.field(init=False)
    _limits: tuple[Array, Array] = attrs.field(init=False)
    _progress: Progress = attrs.field(init=False)
    _screening: Screening = attrs.field(init=False)
    _stream: Stream = attrs.field(init=False)
    _fit: tuple[Surrogate, Gaussian] | None = attrs.field(default=None, init=False)
    """In an asynchronous run: the latest model, and the distribution that gives it coordinates."""
    _failing: bool = attrs.field(default=False, init=False)
    _optimum: Array | None = attrs.field(default=None, init=False)
    _known: float = attrs.field(default=math.inf, init=False)
    _bar: float = attrs.field(default=math.inf, init=False)
    _fits_behind: float = attrs.field(default=math.inf, init=False)
    """The count of model fits at which it stops screening until it is below the bar."""

    @property
    def fixed_members(self) -> bool:
        return True

    @property
    def uses_surrogate(self) -> bool:
        return self.screening > 0

    def idle_parts(self) -> Sequence[str]:
        if not self.screening:
            return switched_off(self, ["screening_behind", "model"], "'screening' is 0")
        if (self.screening_behind or 0) >= self.screening:
            return switched_off(self, ["screening_behind"], "it is not below 'screening'")
        return ()

    def start(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> None:
        n = swarm.dimension
        self._known = swarm.best_value[swarm.leader]
        mean = generation.first_mean(swarm, rng)
        scales = swarm.hints.step_factor * self.sigma * swarm.width
        size = max(SMALLEST_GENERATION, len(members))
        self._gaussian = Gaussian(mean, scales, size, 1 < n <= self.correlated_up_to)
        self._progress = generation.new_progress(n, size)
        self._screening = Screening(self.model)
        self._stream = Stream(2 * self.model.samples)
        self._limits = generation.spread_limits(swarm, self._gaussian)
        if self.screening_behind is not None and not swarm.noisy:
            self._bar = min(swarm.hints.rival, swarm.archive.value.min(initial=math.inf))
            self._fits_behind = swarm.hints.model_fits + self.screening_behind

    def step(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> gapso.Steps:
        if self._failing and swarm.best_value[swarm.leader] < math.inf:
            # Failures have taught it nothing, and the first finite value may lie far away.
            self.start(swarm, members, rng)
        if swarm.asynchronous and len(members) == swarm.size:
            values = yield from self._on_demand(swarm, rng)
        else:
            values = yield from self._generation(swarm, members, rng)
        self._known = swarm.best_value.item(swarm.leader)
        self._failing = self._known == math.inf
        if len(values):
            self._progress.add(values)
        end = generation.ending(swarm, self._gaussian, self._progress, self.tuning.out_of_reach)
        if end is not None:
            yield end
        elif swarm.noisy and self._progress.drifting:
            self._widen(swarm)

    def _screens(self, swarm: gapso.Swarm) -> bool:
        fits = swarm.hints.model_fits
        worthwhile = fits < self._fits_behind or better(self._known, self._bar)
        return worthwhile and fits < self.screening and swarm.dimension < self.model.samples / 2

    def _generation(
        self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator
    ) -> Scoring:
        """Sample, wait for the values, and learn from them; return them."""
        gaussian = self._gaussian
        screens = self._screens(swarm)
        archive = swarm.archive
        z = self._sample(swarm, gaussian.size, screens, rng)
        x = gaussian.points(z)
        inside = x.clip(swarm.lower, swarm.upper)

        # Quoted, since the annotation would otherwise be worked out anew for each generation.
        def evaluate(rows: "Indices | slice") -> Scoring:
            asked = inside[rows]
            values, evaluated = yield from generation.evaluate_samples(swarm, members, asked)
            if (shift := generation.displacement(gaussian, asked, evaluated)) is not None:
                z[rows] += shift
            return values

        model = None
        if screens:
            known = archive.x, archive.value
            model = self._screening.model(swarm, gaussian, swarm.snap(inside), known)
        if model is None:
            values = yield from evaluate(slice(None))
            ranking = Ranking(values, values)
        else:
            swarm.hints.model_fits += 1
            batch_size = swarm.batch_size
            ranking = yield from self._screening.rank(model, evaluate, batch_size)
        self._optimum = None if ranking.optimum is None else gaussian.points(ranking.optimum)
        self._learn(swarm, z, ranking.scores, x - inside)
        return ranking.values

    def _on_demand(self, swarm: gapso.Swarm, rng: np.random.Generator) -> Scoring:
        """Give a sample to each worker that falls free, until enough values are back to learn.

        Those of earlier generations count. Return the values.
        """
        gaussian = self._gaussian
        stream = self._stream
        size = self._gaussian.size
        most_out = min(swarm.batch_size, math.ceil(self.tuning.most_pending * size))
        needed = size
        model = None if self._fit is None else self._fit[0]
        if model is not None:
            wanted = max(self._screening.needed(size), self.tuning.least_news * stream.out)
            needed = min(size, math.ceil(wanted))
        count = max(size, needed + most_out - stream.out)
        x = gaussian.points(self._sample(swarm, count, model is not None, rng))
        inside = np.clip(x, swarm.lower, swarm.upper)
        predictions = np.empty(0)
        if self._fit is not None and model is not None:
            predictions = model.predict(self._fit[1].whitened(swarm.snap(inside)))
            order = predictions.argsort()
            x = x[order]
            inside = inside[order]
            predictions = predictions[order]
        probe = gapso.Probe(inside, quorum=needed, count_stragglers=True)
        yield probe
        stream.add(probe, x - inside, model, predictions)
        results = stream.read(swarm)
        if len(errors := results.errors[~np.isnan(results.errors)]):
            error = math.sqrt(errors @ errors / len(errors))
            self._screening.note_error(min(error, self.model.worst_error))
            self._screening.note_saving(size - self._screening.needed(size), size)

        # Samples were sent best first, and any `size` of them must stand for all.
        ranks = np.linspace(0, count - 1, size).round().astype(int)
        x = (probe.x + x - inside)[ranks]
        refit = None
        if self._screens(swarm) and len((known := stream.known)[1]):
            refit = self._screening.model(swarm, gaussian, swarm.snap(probe.x[ranks]), known)
        self._fit = self._optimum = None
        if refit is not None:
            swarm.hints.model_fits += 1
            self._fit = (refit, copy.copy(gaussian))
            optimum = refit.optimum()
            self._optimum = None if optimum is None else gaussian.points(optimum)
        if len(results.values) >= size:
            x = results.drawn[:size]
            scores = results.values[:size]
        elif refit is not None or model is not None:
            scores = predictions[ranks] if refit is None else refit.prediction
        else:
            return results.values
        outside = x - np.clip(x, swarm.lower, swarm.upper)
        self._learn(swarm, generation.plausible(gaussian.whitened(x)), scores, outside)
        return results.values

    def _sample(
        self, swarm: gapso.Swarm, count: int, mirrored: bool, rng: np.random.Generator
    ) -> Array:
        z = rng.standard_normal((count, swarm.dimension))
        if mirrored:
            # Of two opposite steps one goes downhill, and a model can tell which for nothing.
            z[-(len(z) // 2) :] = -z[: len(z) // 2]
        given = [] if self._optimum is None else [self._optimum.clip(swarm.lower, swarm.upper)]
        if swarm.best_value.item(swarm.leader) < self._known:
            given.append(swarm.best_x[swarm.leader])
        for row, point in enumerate(given):
            z[row] = generation.plausible(self._gaussian.whitened(point))
        return z

    def _learn(self, swarm: gapso.Swarm, z: Array, scores: Array, outside: Array) -> None:
        gaussian = self._gaussian
        order = generation.best_first(scores, outside, gaussian.spread, self.tuning.bound_penalty)
        gaussian.learn(z, order)
        gaussian.limit_spread(*self._limits)

    def _widen(self, swarm: gapso.Swarm) -> None:
        """Wider samples differ by more than the noise, and more of them average it out."""
        gaussian = self._gaussian
        gaussian.spread = gaussian.spread * 2
        gaussian.resize(gaussian.size * (1 + (2 * gaussian.size <= swarm.remaining // 10)))
        self._progress = generation.new_progress(swarm.dimension, gaussian.size)
        self._limits = generation.spread_limits(swarm, gaussian)
