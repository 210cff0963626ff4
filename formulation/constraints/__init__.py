"""Each constraint, written once, and the one checker that judges every schedule by them."""
