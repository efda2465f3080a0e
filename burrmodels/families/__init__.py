"""Stateless laws on the log scale. A family knows nothing of censoring."""
