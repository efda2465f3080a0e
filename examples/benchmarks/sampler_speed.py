"""The smallest effective sample size a second, with 3 parameters and with 100."""

from collections.abc import Callable

import emcee
import numpy as np
from common import censored_sample, installed, options, timed
from scipy import stats

from burrmodels import BurrXII, Gamma, RightCensored, Weibull
from burrmodels.bayes.diagnostics import mixing

PRIORS = {"c": Gamma(2, 1), "k": Gamma(2, 1), "scale": Gamma(2, 0.2)}
TIME, OBSERVED = censored_sample(100, 0)

# A Weibull regression on 99 groups of about six units. Every coefficient has the prior N(0, 1).
GROUP = np.arange(600) % 99
DESIGN = np.column_stack([np.ones(600), GROUP[:, None] == np.arange(1, 99)])
LIFE = np.random.default_rng(0).weibull(1.5, 600)
SEEN, FAILED = LIFE.clip(max=1.5), LIFE < 1.5

#: Takes a seed, and gives draws of shape (parameter, step, chain).
Sampler = Callable[[int], np.ndarray]


def by_walker(draws: np.ndarray) -> np.ndarray:
    return draws.T.reshape(draws.shape[1], -1, 20)


def ours(seed: int) -> np.ndarray:
    post = BurrXII(TIME, censoring=RightCensored(observed=OBSERVED)).fit_bayes(PRIORS, seed=seed)
    return by_walker(post.draws.to_numpy())


def ours_on_groups(seed: int) -> np.ndarray:
    model = Weibull(SEEN, DESIGN, censoring=RightCensored(observed=FAILED))
    priors = dict.fromkeys(model.exog_names, stats.norm()) | {"c": PRIORS["c"]}
    return by_walker(model.fit_bayes(priors, seed=seed).draws.to_numpy())


def script(steps: int) -> Sampler:
    """emcee's default move on scipy.stats calls, started beside the truth."""

    def log_posterior(logs: np.ndarray) -> float:
        c, k, scale = params = np.exp(logs)
        value = stats.burr12.logpdf(TIME[OBSERVED], c, k, scale=scale).sum()
        value += stats.burr12.logsf(TIME[~OBSERVED], c, k, scale=scale).sum()
        for x, prior in zip(params, PRIORS.values(), strict=True):
            value += stats.gamma.logpdf(x, prior.shape, scale=1 / prior.rate)
        return value + logs.sum() if np.isfinite(value) else -np.inf

    def run(seed: int) -> np.ndarray:
        source = np.random.RandomState(seed)
        start = np.log([2, 1.5, 10]) + 0.05 * source.standard_normal((16, 3))
        sampler = emcee.EnsembleSampler(16, 3, log_posterior)
        sampler.run_mcmc(emcee.State(start, random_state=source.get_state()), steps)
        return np.exp(sampler.get_chain(discard=steps // 10)).transpose(2, 0, 1)

    return run


def burr_model() -> None:
    import jax
    import jax.numpy as jnp
    import numpyro

    c, k, scale = (
        numpyro.sample(name, numpyro.distributions.Gamma(float(prior.shape), float(prior.rate)))
        for name, prior in PRIORS.items()
    )
    w = c * jnp.log(TIME / scale)
    log_hazard = jnp.log(c * k / TIME) - jax.nn.softplus(-w)
    numpyro.factor("data", jnp.sum(OBSERVED * log_hazard - k * jax.nn.softplus(w)))


def groups_model() -> None:
    """Each unit looks its effect up, which is quicker than the product with a design matrix."""
    import jax.numpy as jnp
    import numpyro

    beta = numpyro.sample("beta", numpyro.distributions.Normal().expand([99]))
    c = numpyro.sample("c", numpyro.distributions.Gamma(2.0, 1.0))
    w = c * (np.log(SEEN) - beta[0] - beta.at[0].set(0.0)[GROUP])
    numpyro.factor("data", jnp.sum(FAILED * (w + jnp.log(c)) - jnp.exp(w)))


def nuts(model: Callable[[], None]) -> Sampler:
    """NumPyro's NUTS, with warm-up and sampling compiled as one function before it is timed."""
    import jax
    import numpyro
    from numpyro.infer import MCMC, NUTS

    numpyro.enable_x64()

    @jax.jit
    def sample(key: jax.Array) -> dict:
        mcmc = MCMC(NUTS(model), num_warmup=1000, num_samples=10_000, progress_bar=False)
        mcmc.run(key)
        return mcmc.get_samples()

    def run(seed: int) -> np.ndarray:
        draws = sample(jax.random.PRNGKey(seed))
        return np.column_stack(list(draws.values())).T[..., None]

    return run


def compare(samplers: dict[str, tuple[Sampler, int]], quick: bool) -> None:
    """Print each sampler's rate over its number of runs, after one that is not timed."""
    rates = {}
    for name, (sampler, runs) in samplers.items():
        if runs > 1 and not quick:
            sampler(0)
        found = [timed(sampler, seed) for seed in range(1, 2 if quick else runs + 1)]
        rates[name] = np.median([mixing(draws).ess.min() / seconds for seconds, draws in found])
        means = np.mean([draws.mean(axis=(1, 2)) for _, draws in found], axis=0).round(2)
        print(
            f"  {name}: {rates[name]:.0f} a second; ours is {rates['ours'] / rates[name]:.1f}x; "
            f"last means {means[-3:]}"
        )


if __name__ == "__main__":
    quick = options(__doc__).quick
    few = {"ours": (ours, 15), "emcee on scipy.stats": (script(20 if quick else 1500), 1)}
    many = {"ours": (ours_on_groups, 5)}
    if installed("numpyro", quick):
        few["NumPyro NUTS"] = (nuts(burr_model), 7)
        many["NumPyro NUTS"] = (nuts(groups_model), 5)
    print("3 parameters")
    compare(few, quick)
    if not quick:
        print("100 parameters")
        compare(many, quick)
