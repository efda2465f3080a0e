"""The smallest effective sample size a second, on a three-parameter posterior with n = 100."""

from collections.abc import Callable

import emcee
import numpy as np
from common import censored_sample, installed, options, timed
from scipy import stats

from burrmodels import BurrXII, Gamma, RightCensored
from burrmodels.bayes.diagnostics import effective_size

PRIORS = {"c": Gamma(2, 1), "k": Gamma(2, 1), "scale": Gamma(2, 0.2)}
TIME, OBSERVED = censored_sample(100, 0)

#: Takes a seed, and gives draws of shape (parameter, step, chain).
Sampler = Callable[[int], np.ndarray]


def ours(seed: int) -> np.ndarray:
    post = BurrXII(TIME, censoring=RightCensored(observed=OBSERVED)).fit_bayes(PRIORS, seed=seed)
    return post.draws.to_numpy().T.reshape(3, -1, 100)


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


def nuts() -> Sampler:
    """NumPyro's NUTS, with warm-up and sampling compiled as one function before it is timed."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro.infer import MCMC, NUTS

    numpyro.enable_x64()

    def model() -> None:
        c, k, scale = (
            numpyro.sample(name, numpyro.distributions.Gamma(float(prior.shape), float(prior.rate)))
            for name, prior in PRIORS.items()
        )
        w = c * jnp.log(TIME / scale)
        log_hazard = jnp.log(c * k / TIME) - jax.nn.softplus(-w)
        numpyro.factor("data", jnp.sum(OBSERVED * log_hazard - k * jax.nn.softplus(w)))

    @jax.jit
    def sample(key: jax.Array) -> dict:
        mcmc = MCMC(NUTS(model), num_warmup=1000, num_samples=10_000, progress_bar=False)
        mcmc.run(key)
        return mcmc.get_samples()

    def run(seed: int) -> np.ndarray:
        draws = sample(jax.random.PRNGKey(seed))
        return np.array([draws[name] for name in PRIORS])[..., None]

    return run


if __name__ == "__main__":
    quick = options(__doc__).quick
    samplers = {"ours": (ours, 15), "emcee on scipy.stats": (script(20 if quick else 1500), 1)}
    if installed("numpyro", quick):
        samplers["NumPyro NUTS"] = (nuts(), 7)
    rates = {}
    for name, (sampler, runs) in samplers.items():
        if name != "emcee on scipy.stats":
            sampler(0)
        found = [timed(sampler, seed) for seed in range(1, 2 if quick else runs + 1)]
        rates[name] = np.median(
            [effective_size(np.log(draws)).min() / seconds for seconds, draws in found]
        )
        means = np.mean([draws.mean(axis=(1, 2)) for _, draws in found], axis=0).round(2)
        print(
            f"{name}: {rates[name]:.0f} a second; ours is {rates['ours'] / rates[name]:.0f}x; "
            f"means {means}"
        )
