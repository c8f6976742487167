"""The photo's own patches, laid out as similar scenes are. Start at `completion.py`."""
