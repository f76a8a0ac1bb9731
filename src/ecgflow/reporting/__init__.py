"""The run's tables, report, provenance and MLflow record."""
