"""What a file says about its photo, and how much of that a result inherits."""
