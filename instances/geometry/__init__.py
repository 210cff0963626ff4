"""The Earth, the Sun, orbits, and when one sees the other."""
