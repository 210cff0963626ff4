"""From a scenario or a benchmark case to the instance of each period."""
