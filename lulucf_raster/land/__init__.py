"""The timeline: from histories or matrices to land by year, with its clocks. No rasters here."""
