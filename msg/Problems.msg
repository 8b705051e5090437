# The problems that all the nodes of a site report.

Problem[] problems  # The station manager's first
