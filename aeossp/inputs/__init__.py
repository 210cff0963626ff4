"""Turns what users pass to a public function into an instance, a method or a schedule."""
