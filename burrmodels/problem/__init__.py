"""What is to be fitted: the data, their formulas, and the likelihood that they give."""
