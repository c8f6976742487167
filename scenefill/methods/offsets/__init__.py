"""Completion from the statistics of patch offsets (He and Sun 2014). Start at `completion.py`."""
