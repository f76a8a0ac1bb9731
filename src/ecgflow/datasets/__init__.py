"""The public datasets: their files, digests, subjects and quirks."""
