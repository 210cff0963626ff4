"""The problem as data, and everything that makes it: files, orbits and scenarios."""
