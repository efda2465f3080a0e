"""statsmodels-style estimators for Burr lifetime distributions under censoring."""

from burrmodels import custom, datasets
from burrmodels.bayes.losses import AbsoluteError, GeneralEntropy, Linex, SquaredError
from burrmodels.bayes.priors import Gamma
from burrmodels.censoring.binomial import BinomialRemovals
from burrmodels.censoring.conventional import (
    HybridTypeI,
    HybridTypeII,
    TypeI,
    TypeII,
    UnifiedHybrid,
)
from burrmodels.censoring.inspection import Inspection
from burrmodels.censoring.joint import JointProgressive
from burrmodels.censoring.per_unit import (
    Complete,
    IntervalCensored,
    LeftCensored,
    RightCensored,
)
from burrmodels.censoring.progressive import (
    AdaptiveProgressive,
    GeneralizedProgressiveHybrid,
    GeneralizedProgressiveHybridTypeII,
    Progressive,
    ProgressiveHybrid,
)
from burrmodels.censoring.scheduled import ProgressiveTypeI
from burrmodels.custom import CustomModel, CustomPlan, from_scipy
from burrmodels.exceptions import BoundaryWarning, InsufficientDataError
from burrmodels.lifetimes.koziol_green import KoziolGreen
from burrmodels.lifetimes.step_stress import StepStress
from burrmodels.models.base import LifetimeModel
from burrmodels.models.families import (
    GB2,
    BurrIII,
    BurrX,
    BurrXII,
    Exponential,
    ExponentiatedWeibull,
    ExtendedBurrXII,
    GammaLifetime,
    GeneralizedGamma,
    InverseWeibull,
    LogLogistic,
    LogNormal,
    Lomax,
    Weibull,
)
from burrmodels.models.named import (
    BurrXIIGeneralizedHybrid,
    BurrXIIInspection,
    BurrXIIKoziolGreen,
    BurrXProgressiveHybrid,
    ExtendedBurrXIIProgressiveHybrid,
)
from burrmodels.problem.nevada import from_nevada
from burrmodels.restore import _restore as _restore  # stored files call this
from burrmodels.restore import load
from burrmodels.results.averaged import average_models
from burrmodels.results.bayes import BayesResults
from burrmodels.results.candidates import plot_models
from burrmodels.results.lifetime import LifetimeResults
from burrmodels.results.stress_strength import stress_strength
from burrmodels.studies.accelerated import optimal_stress_levels
from burrmodels.studies.comparison import compare_models
from burrmodels.studies.demonstration import demonstration_plan
from burrmodels.studies.estimators import MLE, Bayes, Spacings
from burrmodels.studies.monte_carlo import monte_carlo
from burrmodels.studies.planning import optimal_removals, plan_precision

__version__ = "0.1.0"

__all__ = [
    "AbsoluteError",
    "AdaptiveProgressive",
    "Bayes",
    "BayesResults",
    "BinomialRemovals",
    "BoundaryWarning",
    "BurrIII",
    "BurrX",
    "BurrXII",
    "BurrXIIGeneralizedHybrid",
    "BurrXIIInspection",
    "BurrXIIKoziolGreen",
    "BurrXProgressiveHybrid",
    "Complete",
    "CustomModel",
    "CustomPlan",
    "Exponential",
    "ExponentiatedWeibull",
    "ExtendedBurrXII",
    "ExtendedBurrXIIProgressiveHybrid",
    "GB2",
    "Gamma",
    "GammaLifetime",
    "GeneralEntropy",
    "GeneralizedGamma",
    "GeneralizedProgressiveHybrid",
    "GeneralizedProgressiveHybridTypeII",
    "HybridTypeI",
    "HybridTypeII",
    "Inspection",
    "InsufficientDataError",
    "IntervalCensored",
    "InverseWeibull",
    "JointProgressive",
    "KoziolGreen",
    "LeftCensored",
    "LifetimeModel",
    "LifetimeResults",
    "Linex",
    "LogLogistic",
    "LogNormal",
    "Lomax",
    "MLE",
    "Progressive",
    "ProgressiveHybrid",
    "ProgressiveTypeI",
    "RightCensored",
    "Spacings",
    "SquaredError",
    "StepStress",
    "TypeI",
    "TypeII",
    "UnifiedHybrid",
    "Weibull",
    "average_models",
    "compare_models",
    "custom",
    "datasets",
    "demonstration_plan",
    "from_nevada",
    "from_scipy",
    "load",
    "monte_carlo",
    "optimal_removals",
    "optimal_stress_levels",
    "plan_precision",
    "plot_models",
    "stress_strength",
]
