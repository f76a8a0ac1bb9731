"""Fetal beats from abdominal leads, with no labels."""
