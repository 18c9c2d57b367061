"""The science: pool models, and the engine that runs them on the land. It opens no file."""
