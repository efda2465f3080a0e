"""Finding the maximum, or the edge at which the supremum lies, for a batch of samples."""
