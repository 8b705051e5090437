"""What all nodes share: the base class, settings, and conversion to and from messages."""
