"""Asking questions of a maximum: intervals, tests and forecasts."""
