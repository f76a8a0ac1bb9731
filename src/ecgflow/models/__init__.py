"""Scikit-learn-style estimators and their trainers."""
