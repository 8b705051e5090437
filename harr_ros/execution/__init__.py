"""From timed plans to motion: precedence, lateness and driving."""
