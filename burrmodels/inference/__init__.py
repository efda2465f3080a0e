"""Maximum likelihood and its intervals, for a whole batch of samples at once."""
