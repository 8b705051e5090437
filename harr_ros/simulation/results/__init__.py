"""Checks a run against the rules, measures it, and writes its trace."""
