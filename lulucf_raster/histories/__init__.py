"""The overlay: count each distinct history of a stack of layers, and paint values back by look-up."""
