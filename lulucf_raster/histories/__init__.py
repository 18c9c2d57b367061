"""The table of histories, and the matrices that follow from it."""
