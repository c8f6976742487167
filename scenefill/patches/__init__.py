"""Filling a hole from the photo itself."""
