"""The methods that give a schedule but no bound, one to a file or folder."""
