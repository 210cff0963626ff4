"""Reads tables of windows: our own columns as people save them, and STK's access reports."""
