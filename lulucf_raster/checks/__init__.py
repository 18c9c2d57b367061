"""The rows of checks.csv."""
