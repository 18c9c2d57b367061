"""The release number, and the version of what users store: project files, methods and run folders."""

__version__ = "0.1.0"
FORMAT_VERSION = 1
