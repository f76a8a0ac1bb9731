"""The `ecgflow` command."""
