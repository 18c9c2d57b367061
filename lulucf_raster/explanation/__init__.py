"""The histories, areas, factors and arithmetic behind one number of a stored run."""
