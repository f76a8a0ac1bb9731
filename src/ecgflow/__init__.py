"""Rerun four published ECG studies from public data, and analyse your own recordings."""
