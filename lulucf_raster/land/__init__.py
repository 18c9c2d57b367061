"""The timeline: from histories or matrices to land units by year. It opens no file."""
