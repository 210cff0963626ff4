"""The methods that also prove a bound, one to a file or folder."""
