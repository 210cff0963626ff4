"""Studies of many runs: their design, their stored records, and their statistics."""
