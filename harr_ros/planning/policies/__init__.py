"""Policies, which decide what each robot does next."""
