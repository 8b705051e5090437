"""The default policy. `policy.py` is the place to start reading."""
