"""Sevim 2009: the fetal ECG by non-parametric independent component analysis."""
