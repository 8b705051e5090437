"""`harr site`: pause a running site, close and reopen parts of it, and send robots to charge."""

import argparse
from functools import partial

from std_srvs.srv import SetBool

from harr_ros.cli.remote import add_verb, call, location, text
from harr_ros.srv import SendToCharge, SetInService


def add_arguments(parser: argparse.ArgumentParser) -> None:
    verbs = parser.add_subparsers(title="verbs", metavar="VERB", required=True)
    add_verb(verbs, "pause", "grant no robot any more of its route")
    add_verb(verbs, "resume", "go on after a pause")
    for name, summary in (("close", "take out of service"), ("open", "put back in service")):
        add = partial(
            add_verb(verbs, name, summary).add_argument, nargs="+", action="extend", default=[]
        )
        add("--station", type=text, metavar="NAME")
        add("--robot", type=text, metavar="NAME")
        add("--cell", "--node", type=location, metavar="X,Y|NAME")
    charge = add_verb(verbs, "charge", "charge a robot until it is full; `open` withdraws this")
    charge.add_argument(
        "--robot", type=text, metavar="NAME", nargs="+", action="extend", required=True
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.verb in ("pause", "resume"):
        print(call(arguments, SetBool, "pause", data=arguments.verb == "pause").message)
    elif arguments.verb == "charge":
        call(arguments, SendToCharge, "send_to_charge", robots=arguments.robot)
        print("sent to charge")
    else:
        parts = {"stations": arguments.station, "robots": arguments.robot, "cells": arguments.cell}
        in_service = arguments.verb == "open"
        call(arguments, SetInService, "set_in_service", in_service=in_service, **parts)
        print("in service" if in_service else "out of service")
