"""Bilgin (2008): wavelet analysis of heart-rate variability before VT and VF."""
