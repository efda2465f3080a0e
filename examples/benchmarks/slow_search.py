"""Hard samples for the wider models, and a slow search of each that uses SciPy alone.

Each search takes times and failure flags. It returns the log-likelihood of the best regular peak
or limit, or -inf if there is none.
"""

from itertools import product

import numpy as np
from scipy import optimize, special, stats

NELDER_MEAD = {"method": "Nelder-Mead", "options": {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 3000}}


def censor(life, rng):
    """Leave a third of the samples whole, stop a third early, and censor the rest at random."""
    kind = rng.integers(3)
    stop = np.quantile(life, rng.uniform(0.55, 0.95))
    limit = [np.inf, stop, 2 * rng.permutation(life)][kind]
    unit = 10.0 ** rng.integers(-2, 4)
    return unit * np.minimum(life, limit), life <= limit


def hard_sample(model, seed):
    """Return a small sample from near the model's limits or spikes, or from no law of it."""
    rng = np.random.default_rng([len(model), seed])
    n = rng.choice([20, 30, 50, 100, 200])
    c = np.exp(rng.uniform(-0.5, 1.5))
    if model == "threshold":
        life = rng.weibull(np.exp(rng.uniform(-0.1, 1.5)), n) + rng.choice([0, 0.1, 1, 30])
    elif model == "mixture":
        other = rng.weibull(c * np.exp(rng.normal()), n) * np.exp(rng.uniform(0, 2) / c)
        life = np.where(rng.random(n) < rng.uniform(0.05, 0.6), other, rng.weibull(c, n))
    elif seed % 5 == 0:
        life = np.exp(rng.normal(size=n) / c + 3 / c * (rng.random(n) < rng.uniform(0.1, 0.9)))
    else:
        p, q = np.exp(rng.uniform(-2, 3, 2))
        odds = np.log(rng.gamma(p, size=n) / rng.gamma(q, size=n))
        life = np.exp(odds / np.sqrt(special.polygamma(1, [p, q]).sum()) / c)
    return censor(life, rng)


def climb(loglike, start, polish=True):
    """Return the end of a climb, and its height."""

    def loss(x):
        value = loglike(x)
        return -value if np.isfinite(value) else 1e10

    found = optimize.minimize(loss, start, method="BFGS", options={"maxiter": 100})
    if polish:
        found = optimize.minimize(loss, found.x, **NELDER_MEAD)
    return found.x, -found.fun


def best_of(loglike, starts):
    """Climb roughly from every start, and finish the three highest."""
    ends = sorted((climb(loglike, start, polish=False) for start in starts), key=lambda x: -x[1])
    return max(climb(loglike, x)[1] for x, _ in ends[:3])


def standardised(time, failed):
    """Return log times of mean 0 and deviation 1, and what a log-likelihood of them lacks."""
    y = np.log(time)
    return (y - y.mean()) / y.std(), -(y[failed] + np.log(y.std())).sum()


def at_thresholds(y, failed):
    """Return the higher of the Pareto and the power law."""
    count = failed.sum()
    pareto = count * (np.log(count / np.maximum(y - y[failed].min(), 0).sum()) - 1)

    def power(x):
        w = np.exp(x[0]) * (y - y.max() - x[1] ** 2)
        return (x[0] + w[failed]).sum() + np.log(-np.expm1(w[~failed])).sum()

    return max(pareto, best_of(power, [[-1, 0.1], [0, 1]]))


@np.errstate(all="ignore")
def generalized_gamma(time, failed):
    y, constant = standardised(time, failed)

    def loglike(x):
        w = (y - x[0]) * np.exp(x[1])
        if abs(x[2]) < 2e-3:
            return (stats.norm.logpdf(w[failed]) + x[1]).sum() + special.log_ndtr(-w[~failed]).sum()
        k = x[2] ** -2
        log_u = np.log(k) + x[2] * w
        density = x[1] + np.log(abs(x[2])) + k * log_u - np.exp(log_u) - special.gammaln(k)
        tail = special.gammaincc if x[2] > 0 else special.gammainc
        trusted = (log_u[~failed] > -700).all()
        return density[failed].sum() + np.log(tail(k, np.exp(log_u[~failed])) * trusted).sum()

    shapes = (-8, -4, -2, -1, -0.3, 0.3, 1, 2, 4, 8)
    starts = [[np.tanh(shape / 2), np.log(max(abs(shape), 1)), shape] for shape in shapes]
    return constant + max(best_of(loglike, starts), at_thresholds(y, failed))


def double_pareto(y, failed):
    """Put the corner on each failure in turn, and then let the best move."""

    def loglike(x, corner):
        below, above = np.exp(x[:2])
        w = y - corner
        density = np.log(below * above / (below + above)) + np.where(w < 0, below, -above) * w
        early = np.log1p(-above / (below + above) * np.exp(below * np.minimum(w, 0)))
        survival = np.where(w < 0, early, np.log(below / (below + above)) - above * w)
        return np.where(failed, density, survival).sum()

    ends = [(*climb(lambda x, at=at: loglike(x, at), [0, 0], False), at) for at in y[failed]]
    x, height, at = max(ends, key=lambda each: each[1])
    return max(height, climb(lambda x: loglike(x, x[2]), [*x, at])[1])


@np.errstate(all="ignore")
def gb2(time, failed):
    y, constant = standardised(time, failed)

    def loglike(x):
        p, q = np.exp(x[2:])
        spread = np.sqrt(special.polygamma(1, p) + special.polygamma(1, q))
        c = np.exp(x[1]) * spread
        w = c * (y - x[0]) + special.digamma(p) - special.digamma(q)
        density = np.log(c) + p * w - (p + q) * np.logaddexp(0, w) - special.betaln(p, q)
        late = w[~failed]
        survival = np.where(
            late > 0,
            special.betainc(q, p, special.expit(-late)),
            1 - special.betainc(p, q, special.expit(late)),
        )
        trusted = np.abs(x[2:]).max() < 9 and (np.abs(late) < 700).all()
        return density[failed].sum() + np.log(survival).sum() if trusted else -np.inf

    starts = [[0, 0, *shapes] for shapes in product((-3, -1.5, 0, 2), repeat=2)]
    inside = constant + max(best_of(loglike, starts), double_pareto(y, failed))
    return max(inside, generalized_gamma(time, failed))


@np.errstate(all="ignore")
def threshold(time, failed):
    """Read the peaks from a fine profile of a Weibull law's threshold."""
    first = time[failed].min()

    def profile(odds):
        since = time - first + first * special.expit(-odds)
        y = np.log(since[since > 0] / since.max())
        own = failed[since > 0]

        def loss(log_c):
            c = np.exp(log_c)
            rate = own.sum() / np.exp(c * y).sum()
            return -(np.log(rate * c / since.max()) + (c - 1) * y[own] - 1).sum()

        return -optimize.minimize_scalar(loss, bracket=(-1, 1), tol=1e-10).fun

    spaces = np.diff(np.sort(time[failed])[:5]).mean()
    grid = np.append(-40, np.arange(-9, np.log(first / min(spaces, first)) + 6.9, 0.05))
    heights = np.array([profile(odds) for odds in grid])
    found = [heights[0] if heights[0] >= heights[1] else -np.inf]
    for i in np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])):
        peak = optimize.minimize_scalar(lambda x: -profile(x), bounds=grid[[i, i + 2]])
        found.append(-peak.fun)
    return max(found)


@np.errstate(all="ignore")
def mixture(time, failed):
    """Run EM for two Weibull laws from many random starts, and keep the regular peaks."""
    y, constant = standardised(time, failed)
    rng = np.random.default_rng(0)

    def terms(x):
        """`x` holds the two locations, the two log c, and the first share's logit."""
        w = (y - x[..., :2, None]) * np.exp(x[..., 2:4, None])
        log_share = special.log_expit(x[..., 4, None] * [1, -1])[..., None]
        return log_share + failed * (x[..., 2:4, None] + w) - np.exp(np.minimum(w, 700))

    def loglike(x):
        return np.logaddexp(*np.moveaxis(terms(x), -2, 0)).sum(axis=-1)

    def is_regular(x):
        failures = special.softmax(terms(x), axis=-2) @ failed
        c = np.exp(x[..., 2:4])
        widest = np.ptp(np.log(-np.log([0.84, 0.16]))) / 2 / c.min(axis=-1, keepdims=True)
        return (widest * c <= 2 + failures**2 / 2).all(axis=-1)

    starts = 300
    x = np.column_stack(
        [rng.choice(y[failed], (starts, 2)), rng.uniform([-0.5, -0.5], [4, 1], (starts, 2))]
        + [rng.uniform(-3, 1, starts)]
    )
    for _ in range(60):
        weight = special.softmax(terms(x), axis=1)
        count = weight @ failed
        c = np.exp(x[:, 2:4])
        tilted = special.softmax(np.log(weight) + c[..., None] * y, axis=2)
        mean = tilted @ y
        slope = 1 + c * (weight @ (failed * y) / count - mean)
        x[:, 2:4] += np.clip(slope / (1 + c**2 * (tilted @ y**2 - mean**2)), -1, 1)
        c = np.exp(x[:, 2:4])
        x[:, :2] = (special.logsumexp(c[..., None] * y, axis=2, b=weight) - np.log(count)) / c
        x[:, 4] = special.logit(weight[:, 0].mean(axis=1))
    x = x[is_regular(x)]
    x = x[np.unique(-loglike(x).round(1), return_index=True)[1][:8]]
    one_law = climb(lambda x: loglike(np.array([x[0], x[0], x[1], x[1], 0])), [0, 0])[1]
    ends = [climb(loglike, each) for each in x]
    peaks = [height for end, height in ends if is_regular(end) and height > one_law + 1e-5]
    return constant + max(peaks, default=-np.inf)


SEARCHES = {
    "GB2": gb2,
    "generalized gamma": generalized_gamma,
    "threshold": threshold,
    "mixture": mixture,
}
