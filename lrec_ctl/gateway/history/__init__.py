"""What the daemon did and measured, kept in SQLite, and read back as charts, CSV and reports."""
