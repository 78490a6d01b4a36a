"""Reading users' tables."""

from trialkit.files.frames import in_memory_frame

__all__ = ["in_memory_frame"]
