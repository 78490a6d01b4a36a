"""The one door for real data: what leaves a table valid, and its analysis wrong."""

from trialkit.screening.door import Roles, Screened, Used, screen
from trialkit.screening.labels import look_alikes
from trialkit.screening.times import tied

__all__ = ["Roles", "Screened", "Used", "look_alikes", "screen", "tied"]
