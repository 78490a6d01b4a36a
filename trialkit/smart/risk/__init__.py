"""Each regime's mean: of a measurement, or of risk, time lived or time lost by a fixed time."""
