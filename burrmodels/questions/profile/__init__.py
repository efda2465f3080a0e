"""Profile likelihoods of any quantity, over the whole family and its limits.

The profile at a value ψ is the highest log-likelihood among the laws that give the quantity that
value. Its likelihood root is sqrt(2 (supremum - profile)), and an interval ends where the root
reaches a cut-off. Read `constraint`, `likelihood` and `ends` in that order.
"""
