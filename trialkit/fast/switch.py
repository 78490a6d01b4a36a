"""The one switch: with `TRIALKIT_SHORT_CUTS=0` in the environment, only public APIs are used.

It is read when trialkit is imported. Results are the same either way.
"""

import os

SHORT_CUTS = os.environ.get("TRIALKIT_SHORT_CUTS", "1").lower() not in ("0", "false", "no", "off")
