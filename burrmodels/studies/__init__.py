"""Simulation studies, test planning, and the comparison of families."""
