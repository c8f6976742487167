"""The HTTP routes, in a file for each kind of thing that they serve."""
