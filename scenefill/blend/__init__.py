"""Joining pictures: graph-cut seams, multi-label cuts and Poisson blending."""
