"""Results of fits: their shared interface, summaries, plots and storage."""
