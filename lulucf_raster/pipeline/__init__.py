"""Project files, run folders, and the steps of each command in order."""
