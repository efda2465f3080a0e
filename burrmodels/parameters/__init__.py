"""Parameters: their names, links and linear predictors, and the chain rule."""
