"""The value of a design's argument that meets a target, by simulation."""
