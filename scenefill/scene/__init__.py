"""Scene completion: placing donors, cutting seams, blending and scoring (Hays and Efros 2007)."""
