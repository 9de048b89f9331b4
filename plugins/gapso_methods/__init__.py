"""The built-in search methods and presets, registered as any plugin's are."""

from importlib import resources

import gapso
from gapso_methods.adaptation.by_rank import ByRank
from gapso_methods.adaptation.global_improvement import GlobalImprovement
from gapso_methods.adaptation.personal_improvement import PersonalImprovement
from gapso_methods.arms.adaptive_hopping import AdaptiveHopping
from gapso_methods.arms.basin_hopping import BasinHopping
from gapso_methods.arms.from_best import FirstDescent, FromBest
from gapso_methods.arms.growing import GrowingPopulation
from gapso_methods.arms.lasting import LastingPopulation
from gapso_methods.arms.long_run import LongRun
from gapso_methods.arms.multistart import Multistart
from gapso_methods.arms.scalarized import Scalarized
from gapso_methods.arms.short_steps import ShortSteps
from gapso_methods.arms.timed import KeptRuns, ShrinkingPopulation, TimedRuns
from gapso_methods.behaviors.bat import Bat
from gapso_methods.behaviors.cma import Cma
from gapso_methods.behaviors.coordinate import Coordinate
from gapso_methods.behaviors.cso import Cso
from gapso_methods.behaviors.de import De
from gapso_methods.behaviors.dfo import Dfo
from gapso_methods.behaviors.entropy_pso import (
    EntropyPso,
    FullReconstruction,
    PartialReconstruction,
)
from gapso_methods.behaviors.expected_hypervolume import ExpectedHypervolume
from gapso_methods.behaviors.front_model import FrontModel
from gapso_methods.behaviors.front_moves import FrontMoves
from gapso_methods.behaviors.gauss_newton import GaussNewton
from gapso_methods.behaviors.gaussian_process import GaussianProcess
from gapso_methods.behaviors.mixed_moves import MixedMoves
from gapso_methods.behaviors.mutation import Mutation
from gapso_methods.behaviors.nes import Nes
from gapso_methods.behaviors.nsga2 import Nsga2
from gapso_methods.behaviors.polynomial import Polynomial
from gapso_methods.behaviors.pso import Pso
from gapso_methods.behaviors.quadratic import Quadratic
from gapso_methods.behaviors.quasi_newton import QuasiNewton
from gapso_methods.behaviors.shade import Shade
from gapso_methods.behaviors.trust_region import TrustRegion
from gapso_methods.behaviors.vns import Vns
from gapso_methods.facts import FACTS
from gapso_methods.initializers.deferred import Deferred
from gapso_methods.initializers.model import Model
from gapso_methods.initializers.sobol import Sobol
from gapso_methods.initializers.spawn import Spawn
from gapso_methods.initializers.uniform import Uniform
from gapso_methods.modifiers.boundary_mutation import BoundaryMutation
from gapso_methods.modifiers.perturbation import Perturbation
from gapso_methods.observers.spread import Diameter, Diversity
from gapso_methods.observers.zones import Zones
from gapso_methods.planners.ampso import Ampso
from gapso_methods.planners.final_search import FinalSearch
from gapso_methods.planners.guided_restarts import GuidedRestarts
from gapso_methods.planners.ipop import Ipop
from gapso_methods.planners.portfolio.planner import Portfolio
from gapso_methods.planners.restarts import Restarts
from gapso_methods.planners.sequence import StepSequence
from gapso_methods.restarts.evolution_rate import EvolutionRate
from gapso_methods.restarts.stagnation import Stagnation

COMPONENTS: dict[str, type] = {
    "adaptive-hopping": AdaptiveHopping,
    "ampso": Ampso,
    "basin-hopping": BasinHopping,
    "bat": Bat,
    "boundary-mutation": BoundaryMutation,
    "by-rank": ByRank,
    "cma": Cma,
    "coordinate": Coordinate,
    "cso": Cso,
    "de": De,
    "deferred": Deferred,
    "dfo": Dfo,
    "diameter": Diameter,
    "diversity": Diversity,
    "entropy-pso": EntropyPso,
    "evolution-rate": EvolutionRate,
    "expected-hypervolume": ExpectedHypervolume,
    "final-search": FinalSearch,
    "first-descent": FirstDescent,
    "from-best": FromBest,
    "front-model": FrontModel,
    "front-moves": FrontMoves,
    "full-reconstruction": FullReconstruction,
    "gauss-newton": GaussNewton,
    "gaussian-process": GaussianProcess,
    "global-improvement": GlobalImprovement,
    "growing-population": GrowingPopulation,
    "guided-restarts": GuidedRestarts,
    "ipop": Ipop,
    "model": Model,
    "kept-runs": KeptRuns,
    "lasting-population": LastingPopulation,
    "long-run": LongRun,
    "mixed-moves": MixedMoves,
    "multistart": Multistart,
    "mutation": Mutation,
    "nes": Nes,
    "nsga2": Nsga2,
    "partial-reconstruction": PartialReconstruction,
    "personal-improvement": PersonalImprovement,
    "perturbation": Perturbation,
    "polynomial": Polynomial,
    "portfolio": Portfolio,
    "pso": Pso,
    "quadratic": Quadratic,
    "quasi-newton": QuasiNewton,
    "restarts": Restarts,
    "scalarized": Scalarized,
    "sequence": StepSequence,
    "shade": Shade,
    "short-steps": ShortSteps,
    "shrinking-population": ShrinkingPopulation,
    "sobol": Sobol,
    "spawn": Spawn,
    "stagnation": Stagnation,
    "timed-runs": TimedRuns,
    "trust-region": TrustRegion,
    "uniform": Uniform,
    "vns": Vns,
    "zones": Zones,
}


@gapso.hookimpl
def gapso_register(registry: gapso.Registry) -> None:
    for name, component in COMPONENTS.items():
        registry.add(name, component)
    for name, fact in FACTS.items():
        registry.add_fact(name, fact)
    for file in resources.files("gapso_presets").iterdir():
        if file.name.endswith(".json"):
            registry.add_preset(file.name.removesuffix(".json"), str(file))
