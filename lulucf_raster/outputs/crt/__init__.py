"""The Common Reporting Tables of one year."""
