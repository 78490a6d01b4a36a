"""A single arm of responses: its exact designs, and its analysis."""
