"""Yıldız 2016: sleep apnea from one night of single-lead ECG."""
