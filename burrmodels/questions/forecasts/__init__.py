"""Forecasts for the units that have not failed, allowing for uncertainty in the parameters."""
