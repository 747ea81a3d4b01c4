"""The site file: schema, loading and checks."""
