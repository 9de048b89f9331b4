"""Scores the runs on problems with several objectives, by hypervolume."""
