"""Bringing photos into a database: listing, fetching, screening and dropping duplicates."""
