"""The tables of many runs: built, summarised, drawn and stored."""
