"""Limits, awkward files and text, and failures at run time."""
