"""``python -m ecgflow`` is the ``ecgflow`` command."""

from ecgflow.cli.main import main

if __name__ == "__main__":
    main()
