"""The rules that simulated and real trials share, and their advice in words."""
