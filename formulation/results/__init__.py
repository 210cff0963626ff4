"""A run of a method, its result, and the certificate and claims that a result carries."""
