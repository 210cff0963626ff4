"""The rules, the one checker and the Pyomo models."""
