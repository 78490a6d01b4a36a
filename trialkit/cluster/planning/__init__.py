"""From priced candidates to a locked test and its decision rule."""
