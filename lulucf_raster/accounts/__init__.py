"""Adding fluxes up into the tables of the Convention and of Kyoto."""
