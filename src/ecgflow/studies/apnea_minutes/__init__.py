"""Apnea minute by minute, and a severity for the night, from beat times alone."""
