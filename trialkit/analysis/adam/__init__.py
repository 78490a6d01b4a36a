"""ADaM's time-to-event dataset, ADTTE, as the analyses take it."""
