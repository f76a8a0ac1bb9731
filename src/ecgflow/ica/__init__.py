"""Independent component analysis, as scikit-learn-style transformers."""
