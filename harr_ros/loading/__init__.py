"""Turns a scenario into a checked site. It flows one way: text, document, site."""
