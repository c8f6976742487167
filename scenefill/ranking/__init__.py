"""Measuring the drafts of all methods, and putting the best first."""
