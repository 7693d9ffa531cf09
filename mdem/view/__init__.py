"""Pictures, films and the report."""
