"""Simulated signals, and the demo's cohorts in the publishers' formats."""
