"""The default policy."""

from harr_ros.planning.harr import Harr


class Lookahead(Harr):
    pass
