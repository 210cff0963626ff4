"""One period's problem and a schedule for it, as read-only data."""
