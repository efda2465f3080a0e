"""The statsmodels face: model classes, their data, and formulas."""
