"""Input checks, rows, and censoring plans. A plan knows nothing of families."""
