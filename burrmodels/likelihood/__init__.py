"""The one log-likelihood, with a leading batch axis."""
