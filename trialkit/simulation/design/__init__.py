"""What users declare, checked and turned into plain settings."""
