"""Looking after a database: inspecting, verifying, removing, compacting and upgrading."""
