"""Sample a small population model with NumPyro's NUTS. Prints its seconds, and each quantity's posterior mean and sd.

The model is written out here: a delta rule that starts from its last click, with a rate in each of two sessions and
one motor noise. The sampler has NumPyro's default settings, and Stan's usual four chains of 1,000 and 1,000 draws.
"""

import json
import sys
import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.scipy.special import ndtr
from numpyro import distributions
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import MCMC, NUTS, init_to_median

LAPSE = 0.01
LAST_PIXEL = 300
TERMS = ("mean", "group[b - a]", "age")


def model(design, stimulus, click):
    """The design is centred, with an sd of 1. The trials have the shape (subject, session, trial)."""
    centres = jnp.zeros((len(TERMS), 3)).at[0, 2].set(2.0)
    coefficients = numpyro.sample("coefficients", distributions.Normal(centres, 2.5))
    sds = numpyro.sample("sds", distributions.HalfNormal(jnp.full(3, 2.5)))
    root = numpyro.sample("root", distributions.LKJCholesky(3))
    population = distributions.MultivariateNormal(design @ coefficients, scale_tril=sds[:, None] * root)
    slots = numpyro.sample("slots", population)  # the trials are many, so this mixes better than its non-centred form

    rate = jax.nn.sigmoid(slots[:, :2, None])
    sigma = jnp.exp(slots[:, 2, None, None])
    last = jnp.concatenate([stimulus[..., :1], click[..., :-1]], axis=-1)
    aim = last + rate * (stimulus - last)
    below = jnp.where(click == 0, 0.0, ndtr((click - 0.5 - aim) / sigma))
    up_to = jnp.where(click == LAST_PIXEL, 1.0, ndtr((click + 0.5 - aim) / sigma))
    numpyro.factor("clicks", jnp.log((1 - LAPSE) * (up_to - below) + LAPSE / (LAST_PIXEL + 1)).sum())


def quantities(samples, units):
    """By the parameter and the term, as in our tables. Each has the shape (chain, draw)."""
    first, second, sigma = np.moveaxis(np.asarray(samples["coefficients"]) / units[:, None], -1, 0)
    found = {}
    for position, term in enumerate(TERMS):
        within = "session[2 - 1]" if term == "mean" else f"{term}:session[2 - 1]"
        found[f"rate {term}"] = (first + second)[..., position] / 2
        found[f"rate {within}"] = (second - first)[..., position]
        found[f"sigma {term}"] = sigma[..., position]
    found["rate reliability"] = np.asarray(samples["root"])[..., 1, 0]
    return found


def main():
    study = np.load(sys.argv[1])
    predictors = np.column_stack([study["in_b"], study["age"]])
    units = np.append(1, predictors.std(axis=0))
    design = np.column_stack([np.ones(len(predictors)), predictors - predictors.mean(axis=0)]) / units

    start = time.perf_counter()
    sampler = MCMC(
        NUTS(model, init_strategy=init_to_median),
        num_warmup=1000,
        num_samples=1000,
        num_chains=4,
        chain_method="sequential",
        progress_bar=False,
    )
    sampler.run(jax.random.key(0), design, study["stimulus"], study["click"])
    found = quantities(sampler.get_samples(group_by_chain=True), units)
    result = {
        "numpyro": numpyro.__version__,
        "seconds": time.perf_counter() - start,
        "divergences": int(sampler.get_extra_fields()["diverging"].sum()),
        "largest_r_hat": max(float(split_gelman_rubin(draws)) for draws in found.values()),
        "fewest_effective_draws": min(float(effective_sample_size(draws)) for draws in found.values()),
        "posterior": {name: {"mean": float(draws.mean()), "sd": float(draws.std())} for name, draws in found.items()},
    }
    print(json.dumps(result, indent=1))


if __name__ == "__main__":
    main()
