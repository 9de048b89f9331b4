"""The way from a proposed point to its value: the cache, the constraints and the statistics."""
