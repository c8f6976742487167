"""Patterns that recede, filled where they face the camera. Start at `completion.py`."""
