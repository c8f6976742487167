"""Finding what to remove, when nobody has painted a mask."""
