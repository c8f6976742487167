"""Completion from transformed patches (Mansfield et al. 2011). Start at `completion.py`."""
