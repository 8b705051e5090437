"""One fleet's token, path search and policies."""
