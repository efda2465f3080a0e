"""The interval methods, one a file. Each takes a `Request`, and returns a `Table`."""
