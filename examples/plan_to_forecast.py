"""The whole job: choose a plan, run the test, compare families, fit, and forecast."""

from burrmodels import BurrXII, compare_models, optimal_removals, plan_precision

guess = {"c": 4.0, "k": 0.6, "scale": 1000.0}  # hours, from earlier experience

# 40 units, 20 failures and about 1,600 hours on the rig, for the best estimate of the B10 life.
best = optimal_removals(
    BurrXII, guess, 40, 20, criterion=("quantile", 0.1), max_duration=1600, seed=1
)
print(best)
print(plan_precision(BurrXII, guess, best.plan))

# A simulation stands in for the rig.
failures, plan = BurrXII.simulate(guess, best.plan, seed=2)

table = compare_models(failures, censoring=plan)
print(table.drop(columns="result").to_string())

res = table["result"].iloc[0]
print(res.summary())
print("B10 life:", res.quantile(0.1, method="profile"), sep="\n")
print("When the survivors will fail:", res.predict_censored(), sep="\n")
print("How many of them fail by:", res.forecast_failures([2000, 3000]), sep="\n")
