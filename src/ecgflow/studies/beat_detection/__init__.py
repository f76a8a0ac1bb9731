"""The default R-peak detector beside its peers, on clean and on noisy ECG."""
