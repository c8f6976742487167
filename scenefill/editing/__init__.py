"""Retargeting and reshuffling (Barnes et al. 2009, section 4)."""
