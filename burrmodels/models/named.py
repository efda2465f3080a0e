"""Families under the one kind of censoring with which the literature studies them."""

from burrmodels.censoring.inspection import Inspection
from burrmodels.censoring.progressive import GeneralizedProgressiveHybrid, ProgressiveHybrid
from burrmodels.lifetimes.koziol_green import KoziolGreen
from burrmodels.models.families import BurrX, BurrXII, ExtendedBurrXII


class BurrXIIGeneralizedHybrid(BurrXII):
    """Burr XII under generalized progressive hybrid censoring.

    The parameters are `c, k, scale`, and the arguments those of `LifetimeModel`. `censoring` must
    be a `GeneralizedProgressiveHybrid`.

    Notes
    -----
    With d failures x_i, removals R_i, and R* units left at the stopping time T*,

        L = Π c k z_i / x_i (1 + z_i)^-(k (1 + R_i) + 1) × (1 + z(T*))^(-k R*).

    Examples
    --------
    >>> from burrmodels import BurrXIIGeneralizedHybrid, GeneralizedProgressiveHybrid
    >>> plan = GeneralizedProgressiveHybrid("1, 0^4", time=0.8, min_failures=2)
    >>> model = BurrXIIGeneralizedHybrid([0.5, 0.6, 0.7], censoring=plan, fixed={"scale": 1})
    >>> model.fit().converged
    True
    """

    only = GeneralizedProgressiveHybrid


class BurrXIIKoziolGreen(BurrXII):
    """Burr XII under Koziol-Green random censoring.

    The parameters are `c, k, scale, phi`, and the arguments those of `LifetimeModel`. `censoring`
    must be a `KoziolGreen`.

    Notes
    -----
    With n times y_i, of which m are censored,

        L = phi^m Π c k z_i / y_i (1 + z_i)^-(k (1 + phi) + 1).

    Examples
    --------
    >>> from burrmodels import BurrXIIKoziolGreen, KoziolGreen, datasets
    >>> data = datasets.load_ball_bearings()
    >>> plan = KoziolGreen(observed=data["observed"])
    >>> round(BurrXIIKoziolGreen(data["time"], censoring=plan).fit().llf, 3)
    -129.14
    """

    only = KoziolGreen


class BurrXIIInspection(BurrXII):
    """Burr XII with failures counted at inspections.

    The parameters are `c, k, scale`, and the arguments those of `LifetimeModel`. `censoring` must
    be an `Inspection`.

    Notes
    -----
    With timed failures x_i, counts d_j in (t_(j-1), t_j], and r survivors at the last time t,

        L = Π f(x_i) × Π (S(t_(j-1)) - S(t_j))^d_j × S(t)^r.

    Examples
    --------
    >>> from burrmodels import BurrXIIInspection, Gamma, Inspection
    >>> plan = Inspection(20, times=[2, 5], counts=[13, 5])
    >>> model = BurrXIIInspection([], censoring=plan, fixed={"c": 2, "scale": 1})
    >>> model.fit_bayes({"k": Gamma(2, 3)}, method="exact").params.round(6).to_dict()
    {'k': 0.680506}
    """

    only = Inspection


class BurrXProgressiveHybrid(BurrX):
    """Burr X under progressive hybrid censoring.

    The parameters are `k, rate`, and the arguments those of `LifetimeModel`. `censoring` must be a
    `ProgressiveHybrid`.

    Notes
    -----
    With d failures x_i, removals R_i, and R* units left at the stopping time T*,

        L = Π 2 k rate x_i exp(-rate x_i²) G(x_i)^(k - 1) (1 - G(x_i)^k)^R_i × (1 - G(T*)^k)^R*,

    where G(x) = 1 - exp(-rate x²).

    Examples
    --------
    >>> from burrmodels import BurrXProgressiveHybrid, ProgressiveHybrid
    >>> plan = ProgressiveHybrid([2, 1, 2, 3], time=0.8)
    >>> BurrXProgressiveHybrid([0.3, 0.45, 0.6], censoring=plan).fit().nobs
    12
    """

    only = ProgressiveHybrid


class ExtendedBurrXIIProgressiveHybrid(ExtendedBurrXII):
    """Extended Burr XII under progressive hybrid censoring.

    The parameters are `c, k, tilt, scale`, and the arguments those of `LifetimeModel`. `censoring`
    must be a `ProgressiveHybrid`.

    Notes
    -----
    With d failures x_i, removals R_i, and R* units left at the stopping time T*,

        L = Π c k z_i / x_i (1 + z_i)^(k - 1) S(x_i)^(2 + R_i) / tilt × S(T*)^R*.

    Examples
    --------
    >>> from burrmodels import ExtendedBurrXIIProgressiveHybrid as Model, ProgressiveHybrid
    >>> plan = ProgressiveHybrid([2, 1, 2, 3], time=0.9)
    >>> Model([0.3, 0.45, 0.6], censoring=plan, fixed={"tilt": 0.5, "scale": 1}).exog_names
    ['c', 'k']
    """

    only = ProgressiveHybrid
