"""When a running trial will reach its counts of events."""
