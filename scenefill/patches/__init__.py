"""What the patch methods share: nearest-neighbour fields, distances and voting."""
