"""The one authority on docks, buffers and tasks."""
