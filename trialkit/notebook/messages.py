"""The library's errors and cautions in the words of a page."""

from __future__ import annotations

import re
from collections.abc import Mapping

from trialkit.cautions import Mention, worded
from trialkit.notebook.settings import Setting

UPLOADS = "trialkit-uploads-"
_PRIVATE_COPY = re.compile(rf"[^\s'\"]*{UPLOADS}\w+[\\/]\w+[\\/]")


def on_page(said: str | Exception, settings: Mapping[str, Setting]) -> str:
    """With the box that gives each argument, and the option that gives its value."""
    boxes = {**settings, **{name: s for s in settings.values() for name in s.arguments}}

    def box(mention: Mention) -> str:
        if (setting := boxes.get(mention.argument)) is None:
            return mention.in_words()
        for option in setting.options:
            if repr(setting.read(option)) == mention.value:
                return f"“{setting.label}” = “{option}”"
        return mention.in_words(setting.label)

    return _PRIVATE_COPY.sub("", worded(said, box))
