"""The methods that give a bound."""
