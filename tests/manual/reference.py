"""Write docs/reference.md from the docstrings: `python -m tests.manual.reference`."""

import inspect
import re
from pathlib import Path

from tests.manual import docstrings

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
HEADING = """# Reference

The public names, after `import trialkit as tk`, generated from their docstrings by
`python -m tests.manual.reference`. `help()` shows the same, with examples. These names, and the
attributes and methods of their objects that do not start with `_`, keep working in later releases;
all else is private.

All four families share one vocabulary. A simulation takes `n`, `seed`, `workers`, `client` and
`progress`, and returns `Results`. A result has `.summary()`, a table with Monte Carlo errors where
it has Monte Carlo figures, and `.plot()`, an Altair chart.
"""
TOPICS = {
    "sizing": "Sizing",
    "plan": "Analysis plans",
    "simulation": "Patient-level simulation",
    "testing": "Testing switching rules",
    "analysis": "Analyses",
    "adjust": "Adjusting for switching",
    "dose": "Dose finding",
    "cluster": "Cluster trials",
    "smart": "Two-stage randomisation",
    "files": "Files",
    "export": "Export",
    "notebook": "Notebooks",
    "errors": "Errors",
    "cautions": "Cautions and warnings",
}


def call(name, value):
    if docstrings.is_property(value) or docstrings.is_only_returned(value):
        return name
    bare = [each.replace(annotation=each.empty) for each in docstrings.parameters(value)]
    # A function's repr holds its address, which differs from run to run.
    return re.sub(r"<function (\w+) at \w+>", r"tk.\1", f"{name}{inspect.Signature(bare)}")


def entry(name, value, is_member):
    text = docstrings.sections(value)
    shown = call(name if is_member else f"tk.{name}", value)
    blocks = [f"**`{shown}`**"] if is_member else [f"### {name}", f"`{shown}`"]
    blocks.append(text[""])
    for section, prefix in {"Args": "", "Attributes": "."}.items():
        if lines := docstrings.entries(text.get(section, "")):
            blocks.append("\n".join(f"- `{prefix}{key}`: {says}" for key, says in lines.items()))
    blocks += [f"{s}: {' '.join(text[s].split())}" for s in ("Returns", "Raises") if s in text]
    return "\n\n".join(blocks) + "\n"


def page():
    public = docstrings.public_objects()
    names, texts = {topic: [] for topic in TOPICS}, {topic: [] for topic in TOPICS}
    for name, value in public.items():
        owner = public.get(name.rpartition(".")[0])
        topic = (owner or value).__module__.split(".")[1]
        topic = name.partition(".")[0] if name.partition(".")[0] in TOPICS else topic
        texts[topic].append(entry(name, value, owner is not None))
        if owner is None:
            names[topic].append(f"[`{name}`](#{name.lower().replace('.', '')})")
    index = [f"| {TOPICS[topic]} | {', '.join(links)} |" for topic, links in names.items() if links]
    parts = [HEADING, "\n".join(["| Topic | Names |", "| --- | --- |", *index, ""])]
    for topic, found in texts.items():
        parts += [f"## {TOPICS[topic]}\n", *found] if found else []
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
