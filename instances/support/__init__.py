"""What knows nothing of satellites: errors, limits, progress, text and tables, compiled kernels."""
