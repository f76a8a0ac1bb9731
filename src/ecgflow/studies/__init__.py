"""One folder a study. A study never imports another."""
