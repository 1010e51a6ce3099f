"""Everything that can be known to be wrong before a job starts, from headers and tables."""
