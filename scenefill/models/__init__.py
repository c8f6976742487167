"""Pretrained networks, which see and choose but paint no pixel."""
