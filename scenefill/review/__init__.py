"""Reviewing a finished batch: picking results, and exporting the picks."""
