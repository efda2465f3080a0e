"""Lifetimes, which give log h and log H at a time, and the parts that a model adds to one."""
