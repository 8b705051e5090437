"""Publishes the state of the site, for RViz, rqt and the live page."""
