"""The search for the supremum, inside a family or at its boundary. Begin with `search.py`."""
