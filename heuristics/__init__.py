"""The methods that give a schedule but no bound."""
