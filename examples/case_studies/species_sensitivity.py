# %% [markdown]
# # How much boron is safe in fresh water?
#
# These are the concentrations of boron, in mg/L, at which long exposure harms each of 28 freshwater
# species (Canadian Council of Ministers of the Environment; `ccme_boron` in R's ssddata package).
# A guideline is set at the HC5: the concentration that harms 5% of species.

# %%
import pandas as pd

import burrmodels as bm

fish = [2.1, 2.4, 4.1, 10, 15.6, 18.3]
invertebrates = [6, 10, 13.4, 15, 20, 20]
amphibians = [20.4, 48.6, 50, 70.7, 70.7, 70.7]
plants = [1, 1.8, 2, 4, 5.2, 12.3, 30, 34.2, 50, 60]
boron = pd.Series([*fish, *invertebrates, *amphibians, *plants], name="Boron, mg/L")

laws = [bm.GammaLifetime, bm.Weibull, bm.LogNormal, bm.LogLogistic, bm.InverseWeibull]
ranking = bm.compare_models(boron, families=laws, criterion="aicc")
ranking["HC5"] = [res.get_distribution().ppf(0.05) for res in ranking["result"]]
print(ranking[["aicc", "weight", "HC5"]].round(2))

ax = bm.plot_models(ranking, "cdf")
ax.set(xscale="log", xlim=(0.5, 100), ylabel="Share of species harmed")
ax.figure.savefig("boron-laws.png")

# %% [markdown]
# Three laws fit about equally well, and their HC5s differ by half. The data cannot choose among
# them, so we do not.
#
# ## The average
#
# The averaged law is the mixture of the fitted ones, with those weights. Its interval allows for
# the choice of law.

# %%
average = bm.average_models(ranking)
print(average.quantile(0.05, side="lower").round(2))
print(average.cdf([0.5, 1.5]).round(3))

ax = average.plot_cdf(times=[0.3 * 1.25**step for step in range(27)])
ax.set(xscale="log", xlim=(0.3, 100), ylabel="Share of species harmed")
ax.figure.savefig("boron-average.png")

# %% [markdown]
# ## The decision
#
# The HC5 is about 1.2 mg/L. With 28 species it is poorly known: a guideline that is to protect 95%
# of species with 95% confidence must take the lower bound.
