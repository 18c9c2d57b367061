"""The release number, and the version of what users store: project files, methods and run folders."""

__version__ = "0.2.0"
FORMAT_VERSION = 1
