"""Each format that we write, from plain tables. The problem's classes call these to save themselves."""
