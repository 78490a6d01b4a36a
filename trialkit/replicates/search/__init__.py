"""The search for the value at which a simulated mean meets a target."""
