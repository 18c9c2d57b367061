"""Methods, factors and pool models: from land by year to stock changes. No rasters here."""
