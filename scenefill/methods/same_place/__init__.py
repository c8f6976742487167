"""The true background, from other shots (Whyte et al. 2009). Start at `completion.py`."""
