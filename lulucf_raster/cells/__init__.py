"""The passes over every cell: counting histories, and writing maps."""
