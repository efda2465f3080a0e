# %% [markdown]
# # From the plan to the warranty
#
# A new seal will work at 50 °C, under a warranty of 24 months. How should it be tested, does it
# meet its requirement, and what must be set aside for returns? The test and the field data here are
# simulated, so that the answers can be set beside the truth.
#
# ## How many, and how hot?
#
# There are 200 seals and six months. Above 120 °C they fail in another way. Earlier seals suggest
# a Weibull shape of 1.7, an activation energy of 0.7 eV, and a scale of 250 months in use.

# %%
import numpy as np
import pandas as pd

import burrmodels as bm

use, highest = 11605 / (np.array([50, 120]) + 273.15)
guess = {"Intercept": np.log(250) - 0.7 * use, "stress": 0.7, "c": 1.7}
best = bm.optimal_stress_levels(bm.Weibull, guess, bm.TypeI(200, 6), use, highest, levels=3)
celsius = (11605 / best.levels - 273.15).round()
plan = {"celsius": celsius, "units": best.units, "expected failures": best.expected_failures}
print(pd.DataFrame(plan).round(1))
print(f"B10 life will be known within a factor of about {np.exp(1.96 * best.std_err):.1f}")

# %% [markdown]
# Most seals go to the coolest level, where few will fail. The middle level costs a little
# precision, and makes it possible to check Arrhenius's law.
#
# ## The test
#
# The true seal is a little worse than the guess, with a shape of 1.5 and a scale of 220 months.

# %%
rng = np.random.default_rng(1)
test = pd.DataFrame({"temp": np.repeat(celsius, best.units)})
life = 220 * np.exp(0.7 * (11605 / (test["temp"] + 273.15) - use)) * rng.weibull(1.5, 200)
test = test.assign(months=life.clip(upper=6), failed=life <= 6)

flags = bm.RightCensored(observed="failed")
res = bm.Weibull.from_formula("months ~ I(11605 / (temp + 273.15))", test, censoring=flags).fit()
print(res.reliability(24, exog={"temp": 50}, side="lower")[["estimate", "lower"]].round(3))
res.plot_probability(use=50).figure.savefig("seal-probability.png")

# %% [markdown]
# The truth is 0.965. The line in use lies far from the data, and its band shows what that costs.
#
# ## Showing that production meets the requirement
#
# The buyer asks to be shown 90% reliability at 24 months, with 90% confidence, on seals from the
# line. Take the shape and the acceleration from the test, and run them for a month at 110 °C.

# %%
hot, cool = (res.get_distribution({"temp": temp}) for temp in (110, 50))
months_in_use = cool.median() / hot.median()
shape = {"c": res.params["c"]}
for failures in (0, 1, 2):
    asked = {"fixed": shape, "alpha": 0.1, "failures": failures, "duration": months_in_use}
    shown = bm.demonstration_plan(bm.Weibull, 0.9, 24, **asked)
    chance = shown.pass_probability({"scale": cool.ppf(1 - np.exp(-1))})
    print(f"{shown.n} seals, {failures} may fail: a seal like the tested one passes {chance:.0%}")

# %% [markdown]
# The smallest test would often reject a good seal. Allowing failures takes more seals, and is
# fairer. Each plan takes the shape and the acceleration as known.
#
# ## A year of returns
#
# Five thousand seals ship each month. After a year the chart has a row for each lot, and a column
# for each month of returns.

# %%
months = pd.period_range("2025-01", periods=13, freq="M").strftime("%b-%y")
shipped = pd.Series(5000, months[:-1])
returned_in = np.ceil(220 * rng.weibull(1.5, (12, 5000))) + np.arange(12)[:, None]
counts = (returned_in[:, :, None] == np.arange(1, 13)).sum(axis=1)
chart = pd.DataFrame(counts, shipped.index, months[1:])
print(chart.iloc[:4, :5])

rows = bm.from_nevada(shipped, chart, intervals=True)
ends = bm.IntervalCensored(upper=rows["upper"])
field = bm.Weibull(rows["lower"], censoring=ends, freq_weights=rows["count"]).fit()

# %% [markdown]
# ## The reserve
#
# First the returns to expect in each coming quarter, with sales going on. Then the most that the
# seals already sold are likely to bring back before their warranties end.

# %%
quarters = {"within": [3, 6, 9, 12], "by_period": True, "sales": [5000] * 12}
print(field.forecast_failures(until=24, **quarters).round())
reserve = field.forecast_failures(until=24, side="upper").iloc[0]
print(f"Seals already sold: {reserve['estimate']:.0f} expected, at most {reserve['upper']:.0f}")
age = returned_in - np.arange(12)[:, None]
print("What the simulation goes on to give:", ((returned_in > 12) & (age <= 24)).sum())

# %% [markdown]
# Set aside the upper bound times the cost of a claim. It allows for chance and for the error in
# the estimates, but not for a mode of failure that has yet to appear.
