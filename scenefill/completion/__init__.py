"""Running the methods on one query, and ranking what they return."""
