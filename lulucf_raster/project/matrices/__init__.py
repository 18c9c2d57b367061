"""Reading transition matrices and yearly changes, for where there are no maps."""
