"""The files of a database, and changing them safely."""
