"""One run: planning patients, timing milestones, locking data and adapting."""
