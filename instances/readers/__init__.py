"""Each format that we read, one to a file."""
