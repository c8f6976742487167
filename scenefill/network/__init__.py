"""A small pretrained network, which chooses photos but paints no pixel."""
