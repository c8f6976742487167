"""The page that the service shows: its templates, and scripts and styles that need no build."""
