"""Fit a Burr XII law to real, right-censored data, by maximum likelihood and by Bayes."""

from burrmodels import BurrXII, RightCensored, datasets

data = datasets.load_wind_speeds()
model = BurrXII(data["time"], censoring=RightCensored(observed=data["observed"]))

print(model.fit().summary(times=[20], method="profile"))
print(model.fit_bayes(seed=1).summary(times=[20]))
