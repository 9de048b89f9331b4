"""Bayesian optimization, for evaluations that cost far more than the search's milliseconds.

It takes global and trust-region steps in turn, as TREGO does (Diouane, Picheny, Le Riche and
Scotto di Perrotolo, 2023).
"""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias

import attrs
import numpy as np

import gapso
from gapso import Array
from gapso_methods.numerics.gp.acquisition import Acquisition
from gapso_methods.numerics.gp.candidates import SHORTEST, Region
from gapso_methods.numerics.gp.design import Design, first_new, spans
from gapso_methods.numerics.gp.jumps import Jump, Jumps, feasible_rows
from gapso_methods.numerics.gp.modeller import Modeller, affordable_samples
from gapso_methods.numerics.gp.rejection import RejectionSampler
from gapso_methods.numerics.gp.trust_radius import TrustRadius
from gapso_methods.switches import switched_off
from gapso_methods.validators import above, between

Kind: TypeAlias = Literal["global", "local", "axis"]

# Points that are out together try trust radii between these powers of two times the present one.
VARIETY = -1.5, 0.5
# Once a point has been refused, the iterations follow this cycle. None is an ordinary step.
JUMP_CYCLE: tuple[Jump | None, ...] = ("draw", None, "swap", None, "vary", None)
# Of the candidates that the model has ranked for a jump, this many are tried.
JUMP_TRIES = 30
_SHARE = [above(0), between(0, 1)]


@attrs.define
class GaussianProcess(gapso.Behavior):
    """Evaluate where a Gaussian-process model of the archive expects the most improvement.

    It models constraints and failures too, and takes a Newton step where the model is sure. Alone,
    it proposes `batch_size` points an iteration; beside others, one for each of its particles.
    Once `keep_feasible` has refused a point, every second iteration is a jump, which can reach
    another part of the feasible region.
    """

    design: int = attrs.field(default=4, validator=between(2, 10_000))
    """Points that must be known before the model takes over. It makes up a lack with the stage's
    start and well-spread points around it."""
    spread: float = attrs.field(default=0.6, validator=_SHARE)
    """The share of each range that those cover; a large design covers more."""
    guess_spread: float = attrs.field(default=0.15, validator=_SHARE)
    """The same, where the user gave a start point."""
    cycle: list[Kind] = attrs.field(
        factory=lambda: ["global", "local", "local", "axis", "local"],
        validator=attrs.validators.min_len(1),
    )
    """The kinds of step, taken in turn: within `reach` of the best point, within the trust radius,
    or to anywhere in a single variable."""
    reach: float = attrs.field(default=0.5, validator=_SHARE)
    """How far a global step goes, and the largest trust radius, as a share of each range."""
    radius: float = attrs.field(default=0.33, validator=_SHARE)
    """The first trust radius, as a share of the design's spread."""
    noisy_radius: float = attrs.field(default=0.1, validator=_SHARE)
    """The least trust radius in a noisy run."""
    shrink: float = attrs.field(default=0.9, validator=_SHARE)
    """The factor on the radius for each evaluation that finds no new best point."""
    gap: float = attrs.field(default=0.3, validator=_SHARE)
    """The least distance from known and pending points, in trust radii."""
    exploration: float = attrs.field(default=0.7, validator=[above(0), between(0, 100)])
    """A factor on the model's uncertainty; more makes the search bolder."""
    samples: int = attrs.field(default=120, validator=between(4, 2_000))
    """The most points in a model. Of a larger archive it takes the best point's neighbours, the
    best others, and some of every rank."""
    neighbours: gapso.Size = "min(60, (D + 1) * (D + 2) / 2 + D + 4)"
    """The points in the model that local steps use."""
    patience: gapso.Size | None = None
    """It finishes once the best point has stayed within a thousandth of each range for this many
    evaluations, times the root of `batch_size`. Under noise, or with null, it never does."""

    _wide: Modeller = attrs.field(init=False, repr=False)
    _near: Modeller = attrs.field(init=False, repr=False)
    _trust: TrustRadius = attrs.field(init=False, repr=False)
    _span: Array = attrs.field(init=False, repr=False)
    _design: Design = attrs.field(init=False, repr=False)
    _estimate: Array | None = attrs.field(default=None, init=False, repr=False)
    """In a noisy run, the sample that the last model thought best."""
    _samplers: dict[Jump, RejectionSampler] = attrs.field(init=False, repr=False)
    _jump_turns: Iterator[Jump | None] | None = attrs.field(default=None, init=False, repr=False)
    """The kinds of the next iterations; None until `keep_feasible` has refused a point."""
    _steps: int = attrs.field(default=0, init=False, repr=False)
    _out: int = attrs.field(default=0, init=False, repr=False)
    """Its points whose values it has yet to take in."""
    _new: int = attrs.field(default=0, init=False, repr=False)
    """Those that it took in at the start of this iteration."""

    @property
    def uses_surrogate(self) -> bool:
        return True

    def idle_parts(self) -> Sequence[str]:
        if "local" not in self.cycle:
            return switched_off(self, ["neighbours"], "'cycle' has no \"local\" step")
        return ()

    def start(self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator) -> None:
        most = affordable_samples(self.samples, swarm.dimension)
        near = min(most, max(2, gapso.resolve_size(self.neighbours, swarm.dimension)))
        self._wide = Modeller(swarm, most // 2, most, self.exploration)
        self._near = Modeller(swarm, near, near, self.exploration)
        least = self.noisy_radius if swarm.noisy else SHORTEST
        spread = self.spread if swarm.guess is None else self.guess_spread
        self._trust = TrustRadius(self.radius * spread, least, self.reach, self.shrink)
        self._span = spans(swarm)
        self._design = Design(swarm, self.design, spread)
        self._samplers = {kind: RejectionSampler(swarm) for kind in JUMP_CYCLE if kind is not None}

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        count = len(members) if len(members) < swarm.size else swarm.batch_size
        count = 1 if swarm.asynchronous else count
        centre = self._take_in_values(swarm)
        if self._has_stalled(swarm):
            yield gapso.Finish()
            return
        if (jump := self._next_jump(swarm)) is not None:
            candidates = self._jump_candidates(swarm, jump, centre, rng)
            self._out += yield from self._samplers[jump].send(candidates, count)
            return
        x = self._points(swarm, centre, count, rng)
        before = swarm.evaluations
        self._out += count
        # In an asynchronous run it never waits: values reach it through the archive.
        if swarm.asynchronous or count > len(members):
            yield gapso.Probe(x, quorum=0)
        else:
            worst = members[np.argsort(-swarm.value[members], kind="stable")[:count]]
            yield gapso.Move(worst, x, np.zeros_like(x), accept="better")
        self._note_refusals(swarm, count - (swarm.evaluations - before))

    def _note_refusals(self, swarm: gapso.Swarm, unpaid: int) -> None:
        """Begin to jump if points cost no evaluation because `keep_feasible` refused them."""
        if unpaid > 0 and swarm.constrained and len(swarm.archive.failed):
            self._trust.discount(unpaid)
            self._jump_turns = self._jump_turns or itertools.cycle(JUMP_CYCLE)

    def _next_jump(self, swarm: gapso.Swarm) -> Jump | None:
        """Return this iteration's kind of jump, or None for an ordinary step."""
        kind = None if self._jump_turns is None else next(self._jump_turns)
        if kind is not None and len(feasible_rows(swarm)) < self.design:
            return "draw"
        return kind

    def _jump_candidates(
        self, swarm: gapso.Swarm, kind: Jump, centre: Array | None, rng: np.random.Generator
    ) -> Array:
        """Return candidates in the order in which to try them. Draws stay in random order."""
        x = Jumps(swarm).candidates(kind, rng)
        if kind == "draw" or centre is None:
            return x
        with contextlib.suppress(np.linalg.LinAlgError):
            models = self._wide.fit(centre, self._span, self._wide.objective.lengths, self._new)
            if models is not None:
                models.expect(swarm.pending)
                x = x[np.argsort(-models(x), kind="stable")]
        return x[:JUMP_TRIES]

    def _take_in_values(self, swarm: gapso.Swarm) -> Array | None:
        """Adapt the radius, and return the best point; None while the design is incomplete."""
        archive, pending = swarm.archive, len(swarm.pending)
        self._new = max(0, self._out - pending)
        self._out -= self._new
        if not len(archive) or len(archive) + len(archive.failed) < self.design:
            return None
        best: Array = archive.x[archive.value.argmin()].copy()
        span = np.where(swarm.unordered, np.inf, self._span)
        self._trust.update(best, span, self._new, max(self._new + pending, swarm.batch_size))
        return best

    def _has_stalled(self, swarm: gapso.Swarm) -> bool:
        if self.patience is None or swarm.noisy:
            return False
        values = swarm.archive.value
        if len(values) > 1 and values.min() == values.max():
            # All values are equal, as with a constant penalty. So keep exploring the box.
            return False
        patience = max(1, gapso.resolve_size(self.patience, swarm.dimension))
        return self._trust.stalled >= patience * math.sqrt(swarm.batch_size)

    def _points(
        self, swarm: gapso.Swarm, centre: Array | None, count: int, rng: np.random.Generator
    ) -> Array:
        pending = swarm.pending
        fitted: dict[Modeller, Acquisition | None] = {}
        for _ in range(count):
            point = None
            if centre is not None:
                # A model that rounding has broken leaves the step to the design.
                with contextlib.suppress(np.linalg.LinAlgError):
                    ranked = self._candidates(swarm, centre, fitted, pending, rng)
                    point = first_new(swarm, ranked, pending)
            if point is None:
                point = self._design.point(pending, centre is None, rng)
            pending = np.vstack([pending, point])
        return pending[-count:]

    def _candidates(
        self,
        swarm: gapso.Swarm,
        centre: Array,
        fitted: dict[Modeller, Acquisition | None],
        pending: Array,
        rng: np.random.Generator,
    ) -> Array:
        """Return the next step's candidates, best first. `fitted` keeps this iteration's models."""
        kind, self._steps = self.cycle[self._steps % len(self.cycle)], self._steps + 1
        refines = kind == "local" and not swarm.noisy
        few = len(swarm.archive) <= self._near.most
        modeller = self._near if refines and not few else self._wide
        if modeller not in fitted:
            centre = centre if self._estimate is None else self._estimate
            lengths = self._wide.objective.lengths
            fitted[modeller] = modeller.fit(centre, self._span, lengths, self._new)
        models = fitted[modeller]
        if models is None:
            return pending[:0]
        self._estimate = models.centre if swarm.noisy else None
        models.expect(pending)
        radii = self._trust.value * self._span * np.sqrt(modeller.objective.lengths)
        if len(pending):
            radii = radii * 2 ** rng.uniform(*VARIETY)
        reach = {"local": radii, "global": self.reach * self._span, "axis": self._span}[kind]
        taken = np.vstack([models.samples, pending])
        region = Region(swarm, models, reach, self.gap * radii, taken)
        return region.along_axes(rng) if kind == "axis" else region.anywhere(rng, refines)
