"""Newton's method in a trust region, for a batch of problems. It knows nothing of lifetimes."""
