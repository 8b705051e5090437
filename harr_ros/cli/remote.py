"""What `harr task` and `harr site` share: reaching a running site, and naming positions."""

import argparse
import re
from typing import Any

from harr_ros.cli.ros import add_ros_arguments
from harr_ros.errors import InputError
from harr_ros.model.names import is_name
from harr_ros.msg import Location
from harr_ros.nodes.answers import is_unstored
from harr_ros.nodes.client import call_site


def add_verb(verbs: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = verbs.add_parser(name, help=summary, description=summary)
    parser.set_defaults(verb=name)
    parser.add_argument(
        "--wait", type=float, default=10.0, metavar="SECONDS", help="for an answer (default 10)"
    )
    add_ros_arguments(parser)
    # Otherwise argparse takes a position such as -1.5,2 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    return parser


def call(
    arguments: argparse.Namespace,
    kind: Any,
    service: str,
    server: str = "station manager",
    **values: Any,
) -> Any:
    """Return the site's answer, or raise its refusal."""
    request = kind.Request(**values)
    answer = call_site(
        kind, service, request, arguments.namespace, arguments.wait, arguments.ros_args, server
    )
    if not getattr(answer, "accepted", True):
        raise InputError(f"refused: {answer.reason}")
    if is_unstored(answer):
        raise InputError(f"the {server} cannot store its state, and is stopping; see its log")
    return answer


def location(words: str) -> Location:
    """Read a place name, or X,Y."""
    try:
        x, y = map(float, words.strip("[]() ").split(","))
    except ValueError:
        return Location(place=text(words))
    return Location(x=x, y=y)


def text(words: str) -> str:
    if not is_name(words.strip()):
        raise argparse.ArgumentTypeError(f"{words!r} is empty, too long or not printable")
    return words


def whole_number(words: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,9}", words):
        raise argparse.ArgumentTypeError(f"{words!r} is not a whole number of up to 9 digits")
    return int(words)


def show_place(name: str, position: list[float]) -> str:
    return name or ",".join(f"{axis:.10g}" for axis in position)


def print_table(headings: list[str], rows: list[list[str]]) -> None:
    lines = [headings, *([word or "-" for word in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines if rows else ():
        print("  ".join(map(str.ljust, line, widths)).rstrip())
