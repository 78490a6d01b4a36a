"""Each regime's risk, restricted mean or time lost at a fixed time."""
