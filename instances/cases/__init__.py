"""Bundled instances, their recipes and their proven optima."""
