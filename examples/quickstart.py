"""Fit a Burr XII law to real, censored data, by maximum likelihood and by Bayes."""

from burrmodels import BurrXII, KoziolGreen, datasets

data = datasets.load_ball_bearings()
model = BurrXII(data["time"], censoring=KoziolGreen(observed=data["observed"]))

print(model.fit().summary(times=[50]))
print(model.fit_bayes(seed=1).summary(times=[50]))
