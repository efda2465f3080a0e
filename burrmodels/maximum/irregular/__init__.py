"""Likelihoods that can be infinite, whose estimate is the highest regular peak."""
