"""Lets behaviors that minimize one number work on several objectives."""
