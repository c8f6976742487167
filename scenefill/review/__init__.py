"""What people review: the folder of a query's results, and its page."""
