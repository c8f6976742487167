"""Reading and writing pictures and masks: orientation, colour, depth, alpha and metadata."""
