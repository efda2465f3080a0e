"""Slow searches of the wider models' likelihoods, which share no code with the package.

Each takes times and flags, and returns the highest regular peak or limit that it finds.
"""

import numpy as np
from independent import pareto_supremum
from scipy import optimize, special, stats

LAWS = {"Weibull": stats.gumbel_l, "LogNormal": stats.norm, "LogLogistic": stats.logistic}


def _evolved(loglike, boxes):
    """Evolve a population in each box, and polish its winner within the first."""

    def loss(x):
        with np.errstate(all="ignore"):
            return np.fmin(-loglike(*np.reshape(x, (len(x), -1, 1))), 1e9)

    best = -np.inf
    for seed, box in enumerate(boxes):
        options = {"popsize": 12, "maxiter": 80, "tol": 1e-4, "recombination": 0.9, "seed": seed}
        found = optimize.differential_evolution(
            loss, box, **options, polish=False, vectorized=True, updating="deferred"
        )
        found = optimize.minimize(
            lambda x: loss(x).item(),
            found.x,
            method="Nelder-Mead",
            bounds=boxes[0],
            options={"fatol": 1e-8, "xatol": 1e-4, "maxfev": 700},
        )
        best = max(best, -found.fun)
    return best


def _standardised(time, observed):
    """Return the failures' and the survivors' standard log times, and the log of the Jacobian."""
    y = np.log(time)
    z = (y - y[observed].mean()) / y[observed].std()
    return z[observed], z[~observed], -(y[observed] + np.log(y[observed].std())).sum()


def _power_supremum(failed, alive):
    def loglike(log_c, log_gap):
        end = np.append(failed, alive).max() + np.exp(log_gap)
        c = np.exp(log_c)
        survivors = np.log(-np.expm1(c * (alive - end))).sum(axis=1)
        return (log_c + c * (failed - end)).sum(axis=1) + survivors

    return _evolved(loglike, [[(-4, 3), (-30, 4)]])


def generalized_gamma_supremum(time, observed):
    failed, alive, jacobian = _standardised(time, observed)

    def loglike(place, log_spread, stretched):
        shape = np.sinh(stretched)
        shape = np.where(np.abs(shape) < 5e-3, np.copysign(5e-3, shape), shape)
        k = shape**-2
        slope = shape * np.hypot(1, shape) * np.exp(-log_spread)
        log_u, log_later = (np.log1p(k) + slope * (z - place) for z in (failed, alive))
        density = np.log(np.abs(slope)) + k * log_u - np.exp(log_u) - special.gammaln(k)
        small = np.exp(k * log_later - special.gammaln(k + 1))
        below = np.where(log_later < -40, small, special.gammainc(k, np.exp(log_later)))
        return density.sum(axis=1) + np.log(np.where(shape > 0, 1 - below, below)).sum(axis=1)

    boxes = [[(-8, 12), (-3, 3), ends] for ends in [(-4, 4), (-4, -1), (-1.5, 1.5), (1, 4)]]
    inside = max(_evolved(loglike, boxes), _power_supremum(failed, alive))
    return max(inside + jacobian, pareto_supremum(np.log(time), observed))


def _double_pareto_supremum(failed, alive):
    """Hold the corner at each time in turn, and climb the two exponents."""

    def loss(x, corner):
        left, right = np.exp(x)
        z, later = failed - corner, alive - corner
        density = np.log(left * right / (left + right)) + np.minimum(left * z, -right * z)
        below = right / (left + right) * np.exp(left * np.minimum(later, 0))
        above = np.log(left / (left + right)) - right * later
        return -density.sum() - np.where(later < 0, np.log1p(-below), above).sum()

    best, x = -np.inf, np.zeros(2)
    for corner in np.unique(np.append(failed, alive))[1:-1]:
        found = optimize.minimize(loss, x.clip(-2, 2), (corner,), bounds=[(-8, 12)] * 2, tol=1e-11)
        best, x = max(best, -found.fun), found.x
    return best


def gb2_supremum(time, observed):
    failed, alive, jacobian = _standardised(time, observed)

    def loglike(place, log_spread, log_p, log_q):
        p, q = np.exp(log_p), np.exp(log_q)
        c = np.sqrt(special.polygamma(1, p) + special.polygamma(1, q)) * np.exp(-log_spread)
        w, later = (
            special.digamma(p) - special.digamma(q) + c * (z - place) for z in (failed, alive)
        )
        log_beta = special.betaln(p, q)
        density = np.log(c) - p * np.logaddexp(0, -w) - q * np.logaddexp(0, w) - log_beta
        own, other = np.where(later > 0, q, p), np.where(later > 0, p, q)
        tail = special.betainc(own, other, special.expit(-np.abs(later)))
        tail = np.where(np.abs(later) > 50, np.exp(-own * np.abs(later) - log_beta) / own, tail)
        return density.sum(axis=1) + np.log(np.where(later > 0, tail, 1 - tail)).sum(axis=1)

    ranges = [(-7, 9), (-7, 9)], [(-2, 3), (-2, 3)], [(-5, 0), (-5, 0)]
    ranges += [(-5, 0), (-2, 6)], [(-2, 6), (-5, 0)]
    inside = _evolved(loglike, [[(-3, 8), (-2, 3), *each] for each in ranges])
    corner = _double_pareto_supremum(failed, alive)
    return max(max(inside, corner) + jacobian, generalized_gamma_supremum(time, observed))


def _standard_terms(law, w, observed):
    """Return the log density or log survival of a standard law of log time, and its slope."""
    if law == "Weibull":
        z = np.exp(np.minimum(w, 300))
        return observed * w - z, observed - z
    if law == "LogLogistic":
        return observed * w - (1 + observed) * np.logaddexp(0, w), (
            observed - (1 + observed) * special.expit(w)
        )
    density, survival = -w * w / 2 - np.log(2 * np.pi) / 2, special.log_ndtr(-w)
    return np.where(observed, density, survival), np.where(
        observed, -w, -np.exp(density - survival)
    )


def threshold_supremum(law, time, observed):
    """Scan the threshold's profile finely, and polish each peak. Without one, return -inf."""
    first, start = time[observed].min(), np.zeros(2)

    def profile(log_gap):
        since = time - first + first * np.exp(log_gap)
        seen = observed[since > 0]
        y = np.log(since[since > 0])
        z = (y - y[seen].mean()) / y[seen].std()

        def loss(x):
            terms, slopes = _standard_terms(law, np.exp(x[0]) * z - x[1], seen)
            gradient = [np.exp(x[0]) * slopes @ z + seen.sum(), -slopes.sum()]
            return -terms.sum() - seen.sum() * x[0], -np.array(gradient)

        found = optimize.minimize(loss, start, jac=True, method="BFGS", tol=1e-7)
        start[:] = found.x
        return -found.fun - (y[seen] + np.log(y[seen].std())).sum()

    grid = np.append([0, -1e-4], np.linspace(-0.05, -16, 110))
    heights = np.array([profile(x) for x in grid])
    peaks = [heights[0]] if heights[0] >= heights[1] else [-np.inf]
    for i in 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] > heights[2:])):
        found = optimize.minimize_scalar(lambda x: -profile(x), bounds=(grid[i + 1], grid[i - 1]))
        peaks.append(-found.fun)
    return max(peaks)


def mixture_supremum(law, time, observed, starts=100):
    """Climb from random starts. Without a regular peak above that of one law, return -inf.

    Regular is as the manual defines it. A law's width is half the span from its 16% to its 84%
    point. The less of that and 1 / c may be 2 + m² / 2 times below the other's, with m failures.
    """
    widths = max(np.ptp(LAWS[law].ppf([0.16, 0.84])) / 2, 1)
    y = np.log(time)
    z = (y - y[observed].mean()) / y[observed].std()
    jacobian = _standardised(time, observed)[2]

    def terms_at(x):
        log_c, place = x[:2, None], x[2:4, None]
        w = np.exp(log_c) * (z - place)
        terms, slopes = _standard_terms(law, w, observed)
        terms = terms + observed * log_c - np.logaddexp(0, [[-x[4]], [x[4]]])
        total = np.logaddexp(*terms)
        return total, np.exp(terms - total), w, slopes

    def loss(x):
        total, chances, w, slopes = terms_at(x)
        by_c = (chances * (slopes * w + observed)).sum(axis=1)
        by_place = -(chances * slopes).sum(axis=1) * np.exp(x[:2])
        by_share = (chances[0] - special.expit(x[4])).sum()
        return -total.sum(), -np.concatenate([by_c, by_place, [by_share]])

    def climb(x, bounds):
        options = {"ftol": 1e-14, "gtol": 1e-7, "maxiter": 300}
        return optimize.minimize(loss, x, jac=True, bounds=bounds, options=options)

    box = [(-4, 7)] * 2 + [(-30, 30)] * 2 + [(-8, 8)]
    one_law = -climb(np.array([0, 0, 0, 0, 60.0]), [*box[:4], (60, 60)]).fun
    rng, best = np.random.default_rng(0), -np.inf
    for _ in range(starts):
        log_c = rng.uniform([0, -0.5], [3.5, 1.5])
        found = climb(np.r_[log_c, rng.choice(z, 2), rng.uniform(-3, 1)], box)
        failures = terms_at(found.x)[1] @ observed
        regular = (widths * np.exp(found.x[:2] - found.x[:2].min()) <= 2 + failures**2 / 2).all()
        # A law that lies beyond every failure is on a plateau, and not at a peak.
        regular &= failures.min() > 0.5
        if regular and np.abs(found.jac).max() < 1e-3 and -found.fun > one_law + 1e-5:
            best = max(best, -found.fun + jacobian)
    return best


#: Each kind of sample has its search, and the arguments of its model.
SEARCHES = {
    "gb2": (lambda _, *sample: gb2_supremum(*sample), {}),
    "gamma": (lambda _, *sample: generalized_gamma_supremum(*sample), {}),
    "threshold": (threshold_supremum, {"threshold": True}),
    "mixture": (mixture_supremum, {"mixture": 2}),
}


def hard_sample(kind, seed):
    """Draw 15 to 150 units in a unit of 1e-3 to 1e5, with up to half of them censored.

    Return the family's name, the times and the flags.
    """
    rng = np.random.default_rng([2030, list(SEARCHES).index(kind), seed])

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    def log_gamma(k):
        return np.log(rng.gamma(k + 1, size=2 * n)) - rng.standard_exponential(2 * n) / k

    n, name = round(between(15, 150)), list(LAWS)[seed // 3 % 3]
    if kind == "threshold":
        spread = between(0.15, 1.2)
        life = between(0.05, 20) + np.exp(spread * LAWS[name].rvs(size=2 * n, random_state=rng))
    elif kind == "mixture":
        late = rng.random(2 * n) < rng.uniform(0.15, 0.85)
        y = LAWS[name].rvs(size=2 * n, random_state=rng)
        life = np.exp(np.where(late, rng.uniform(0, 2.5) + between(0.15, 1) * y, 0.5 * y))
    else:
        name = "GB2" if kind == "gb2" else "GeneralizedGamma"
        other = log_gamma(between(0.1, 20)) if kind == "gb2" else 0.0
        y = rng.choice([-1, 1]) * (log_gamma(between(0.1, 20)) - other)
        life = np.exp(between(0.1, 2) * (y - y.mean()) / y.std())
    life, spare = np.split(between(1e-3, 1e5) * life, 2)
    share = rng.uniform(0, 0.5)
    limit = [
        np.inf,
        np.quantile(life, 1 - share),
        np.where(rng.random(n) < 2 * share, spare, np.inf),
    ]
    return name, np.minimum(life, limit[seed % 3]), life <= limit[seed % 3]
