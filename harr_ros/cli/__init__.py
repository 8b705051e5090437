"""The `harr` command."""
