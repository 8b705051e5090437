"""Keeps a node's state on disk."""
