"""Recognising, decoding and encoding picture files."""
