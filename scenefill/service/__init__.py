"""The two web servers: one takes queries, and the other opens a finished batch."""
