"""The problem as data: instances, schedules, orbits, visibility, sensors and file readers."""
