"""The photo's own patches, arranged to a layout. Start at `completion.py`."""
