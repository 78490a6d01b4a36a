"""What a plan says, as checked and frozen data, and its text file."""
