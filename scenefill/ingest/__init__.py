"""Bringing photos into a database: finding them, screening them and dropping duplicates."""
