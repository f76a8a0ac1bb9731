"""Formats in, typed records out."""
