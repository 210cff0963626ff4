"""Figures, tables and pages from plain data. Each feature lays out its own page in its `report.py`."""
