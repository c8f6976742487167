"""Listing the files in folders, archives, lists and URLs."""
