"""Benchmark studies, and the evaluation of the paper."""
