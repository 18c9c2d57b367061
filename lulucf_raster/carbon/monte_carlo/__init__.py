"""Drawing factors and areas from their distributions."""
