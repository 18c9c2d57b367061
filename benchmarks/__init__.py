"""Speed and memory beside other tools. Run with `make bench`; docs/performance.md has the method."""
