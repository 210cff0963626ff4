"""What a schedule must keep, and what is known of it."""
