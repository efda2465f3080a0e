"""statsmodels-style estimators for Burr lifetime distributions under censoring."""

from burrmodels import custom, datasets
from burrmodels.bayes.losses import AbsoluteError, GeneralEntropy, Linex, SquaredError
from burrmodels.bayes.priors import Gamma
from burrmodels.censoring.conventional import HybridTypeI, HybridTypeII, TypeI, TypeII
from burrmodels.censoring.inspection import Inspection
from burrmodels.censoring.per_unit import (
    Complete,
    IntervalCensored,
    LeftCensored,
    RightCensored,
)
from burrmodels.censoring.progressive import (
    AdaptiveProgressive,
    GeneralizedProgressiveHybrid,
    Progressive,
    ProgressiveHybrid,
    ProgressiveTypeI,
)
from burrmodels.custom import CustomModel, CustomPlan, from_scipy
from burrmodels.exceptions import BoundaryWarning, InsufficientDataError
from burrmodels.lifetimes.koziol_green import KoziolGreen
from burrmodels.lifetimes.step_stress import StepStress
from burrmodels.models.base import LifetimeModel
from burrmodels.models.families import (
    BurrIII,
    BurrX,
    BurrXII,
    Exponential,
    ExtendedBurrXII,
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
from burrmodels.restore import _restore as _restore  # stored files call this
from burrmodels.restore import load
from burrmodels.results.bayes import BayesResults
from burrmodels.results.lifetime import LifetimeResults
from burrmodels.studies.comparison import compare_models
from burrmodels.studies.estimators import MLE, Bayes
from burrmodels.studies.monte_carlo import monte_carlo
from burrmodels.studies.planning import optimal_removals, plan_precision

__version__ = "0.1.0"

__all__ = [
    "AbsoluteError",
    "AdaptiveProgressive",
    "Bayes",
    "BayesResults",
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
    "ExtendedBurrXII",
    "ExtendedBurrXIIProgressiveHybrid",
    "Gamma",
    "GeneralEntropy",
    "GeneralizedProgressiveHybrid",
    "HybridTypeI",
    "HybridTypeII",
    "Inspection",
    "InsufficientDataError",
    "IntervalCensored",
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
    "SquaredError",
    "StepStress",
    "TypeI",
    "TypeII",
    "Weibull",
    "compare_models",
    "custom",
    "datasets",
    "from_scipy",
    "load",
    "monte_carlo",
    "optimal_removals",
    "plan_precision",
]
