"""The model class of each family."""

from burrmodels.families.burr3 import BURR_III, INVERSE_WEIBULL
from burrmodels.families.burr10 import BURR_X, EXPONENTIATED_WEIBULL
from burrmodels.families.burr12 import BURR_XII, LOG_LOGISTIC, LOMAX
from burrmodels.families.extended import EXTENDED_BURR_XII
from burrmodels.families.gamma import GAMMA, GENERALIZED_GAMMA
from burrmodels.families.gb2 import GENERALIZED_BETA
from burrmodels.families.lognormal import LOG_NORMAL
from burrmodels.families.weibull import EXPONENTIAL, WEIBULL
from burrmodels.models.base import LifetimeModel, model_of


class BurrXII(LifetimeModel):
    """Burr XII: S = (1 + z)^-k, with z = (x / scale)^c.

    The parameters are `c, k, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import BurrXII
    >>> round(float(BurrXII.distribution(c=2, k=3, scale=1).sf(1)), 4)
    0.125
    """

    family = BURR_XII


class ExtendedBurrXII(LifetimeModel):
    """Marshall-Olkin extended Burr XII: S = tilt / ((1 + z)^k - 1 + tilt), z = (x / scale)^c.

    The parameters are `c, k, tilt, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import ExtendedBurrXII
    >>> round(float(ExtendedBurrXII.distribution(c=2, k=3, tilt=3, scale=1).sf(1)), 4)
    0.3
    """

    family = EXTENDED_BURR_XII


class BurrX(LifetimeModel):
    """Burr X: F = (1 - exp(-rate x²))^k. With covariates, rate = scale^-2.

    The parameters are `k, rate`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import BurrX
    >>> round(float(BurrX.distribution(k=2, rate=1).sf(1)), 4)
    0.6004
    """

    family = BURR_X


class BurrIII(LifetimeModel):
    """Burr III (Dagum): F = (1 + 1 / z)^-k, with z = (x / scale)^c.

    The parameters are `c, k, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import BurrIII
    >>> round(float(BurrIII.distribution(c=2, k=3, scale=1).sf(1)), 4)
    0.875
    """

    family = BURR_III


class Weibull(LifetimeModel):
    """Weibull: S = exp(-(x / scale)^c).

    The parameters are `c, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import Weibull
    >>> round(float(Weibull.distribution(c=2, scale=1).sf(1)), 4)
    0.3679
    """

    family = WEIBULL


class LogLogistic(LifetimeModel):
    """Log-logistic (Fisk): S = 1 / (1 + (x / scale)^c).

    The parameters are `c, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import LogLogistic
    >>> round(float(LogLogistic.distribution(c=2, scale=2).sf(1)), 4)
    0.8
    """

    family = LOG_LOGISTIC


class Lomax(LifetimeModel):
    """Lomax (Pareto II): S = (1 + x / scale)^-k.

    The parameters are `k, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import Lomax
    >>> round(float(Lomax.distribution(k=2, scale=1).sf(1)), 4)
    0.25
    """

    family = LOMAX


class LogNormal(LifetimeModel):
    """Lognormal: F = Φ(c log(x / scale)). The log times have mean log(scale) and deviation 1 / c.

    The parameters are `c, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import LogNormal
    >>> round(float(LogNormal.distribution(c=2, scale=1).sf(2)), 4)
    0.0828
    """

    family = LOG_NORMAL


class Exponential(LifetimeModel):
    """Exponential: S = exp(-x / scale).

    The one parameter is `scale`, and the arguments are those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import Exponential
    >>> Exponential([1.0, 2.0, 6.0]).fit().params.round(6).to_dict()
    {'scale': 3.0}
    """

    family = EXPONENTIAL


class GB2(LifetimeModel):
    """The generalized beta of the second kind, or generalized F: F = I(z / (1 + z); p, q).

    Here z = (x / scale)^c. Burr XII has p = 1, and Burr III has q = 1.

    The parameters are `c, p, q, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import GB2
    >>> round(float(GB2.distribution(c=2, p=1, q=3, scale=1).sf(1)), 4)
    0.125
    """

    family = GENERALIZED_BETA


class GeneralizedGamma(LifetimeModel):
    """Generalized gamma, in Prentice's form: mu = log(scale), sigma = 1 / c and Q = shape.

    `shape` has any sign. It is 1 for Weibull, 0 for the lognormal and -1 for inverse Weibull.

    The parameters are `c, shape, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import GeneralizedGamma
    >>> round(float(GeneralizedGamma.distribution(c=2, shape=0, scale=1).sf(1)), 4)
    0.5
    """

    family = GENERALIZED_GAMMA


class GammaLifetime(LifetimeModel):
    """Gamma: the density is in proportion to x^(k - 1) exp(-x / scale). `Gamma` is the prior.

    The parameters are `k, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import GammaLifetime
    >>> round(float(GammaLifetime.distribution(k=2, scale=1).sf(1)), 4)
    0.7358
    """

    family = GAMMA


class InverseWeibull(LifetimeModel):
    """Inverse Weibull (Fréchet): F = exp(-(x / scale)^-c).

    The parameters are `c, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import InverseWeibull
    >>> round(float(InverseWeibull.distribution(c=2, scale=1).sf(1)), 4)
    0.6321
    """

    family = INVERSE_WEIBULL


class ExponentiatedWeibull(LifetimeModel):
    """Exponentiated Weibull: F = (1 - exp(-(x / scale)^c))^k. Burr X has c = 2.

    The parameters are `c, k, scale`, and the arguments those of `LifetimeModel`.

    Examples
    --------
    >>> from burrmodels import ExponentiatedWeibull
    >>> round(float(ExponentiatedWeibull.distribution(c=2, k=2, scale=1).sf(1)), 4)
    0.6004
    """

    family = EXPONENTIATED_WEIBULL


#: Those that `compare_models` ranks by default.
FAMILIES = (
    BurrXII,
    ExtendedBurrXII,
    BurrX,
    BurrIII,
    Weibull,
    LogLogistic,
    Lomax,
    LogNormal,
    Exponential,
)
ALL_FAMILIES = (
    *FAMILIES,
    GB2,
    GeneralizedGamma,
    GammaLifetime,
    InverseWeibull,
    ExponentiatedWeibull,
)

# A stored `limit` names its class, which must exist before any fit has reached that limit.
for _model in ALL_FAMILIES:
    for _limit in _model.family.limits:
        model_of(_limit.family)
