"""The functions behind the commands. `scenefill` exports those that are public."""
