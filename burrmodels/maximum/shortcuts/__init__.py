"""Quicker ways to the same answers. Each declines what it cannot plainly settle."""
