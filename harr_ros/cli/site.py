"""`harr site`: show how a running site stands, pause it, and take parts of it out of service."""

import argparse
import json
from functools import partial

from std_srvs.srv import SetBool

from harr_ros.cli.remote import add_verb, call, location, print_table, show_place, text
from harr_ros.nodes.answers import Json, status_json
from harr_ros.srv import RemoveRobot, SendToCharge, SetInService, SiteStatus


def add_arguments(parser: argparse.ArgumentParser) -> None:
    verbs = parser.add_subparsers(title="verbs", metavar="VERB", required=True)
    status = add_verb(verbs, "status", "show the robots, stations, closures and current problems")
    status.add_argument("--json", action="store_true", help="print one JSON object")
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
    remove = add_verb(verbs, "remove", "say that a robot is off the floor; `open` lets it back")
    for verb in (charge, remove):
        verb.add_argument(
            "--robot", type=text, metavar="NAME", nargs="+", action="extend", required=True
        )


def run(arguments: argparse.Namespace) -> None:
    if arguments.verb in ("pause", "resume"):
        print(call(arguments, SetBool, "pause", data=arguments.verb == "pause").message)
    elif arguments.verb == "status":
        status = status_json(call(arguments, SiteStatus, "site_status"))
        if arguments.json:
            print(json.dumps(status))
        else:
            _show(status)
    elif arguments.verb == "remove":
        answer = call(arguments, RemoveRobot, "remove_robot", robots=arguments.robot)
        print("off the floor", *(f"{task}: aborted" for task in answer.aborted), sep="\n")
    elif arguments.verb == "charge":
        call(arguments, SendToCharge, "send_to_charge", robots=arguments.robot)
        print("sent to charge")
    else:
        parts = {"stations": arguments.station, "robots": arguments.robot, "cells": arguments.cell}
        in_service = arguments.verb == "open"
        call(arguments, SetInService, "set_in_service", in_service=in_service, **parts)
        print("in service" if in_service else "out of service")


def _show(status: Json) -> None:
    counts, closures = status["metrics"], status["closures"]
    print(
        f"At {status['step']} s" if "seconds" in status else f"Step {status['step']}",
        ", paused until `harr site resume`" * status["paused"],
        f": {counts['completed']} delivered, {counts['backlog']} open, ",
        f"{counts['cancelled']} cancelled, {counts['aborted']} aborted\n",
        sep="",
    )
    print_table(
        ["ROBOT", "STATE", "AT", "TASK", "CARRIES", "CHARGE", "WAITS FOR"],
        [
            [
                *(r["name"], r["state"], show_place(r["place"], r["position"]), r["task"]),
                *(r["payload"], "" if r["charge"] is None else f"{r['charge']:.0%}"),
                r["waiting_for"],
            ]
            for r in status["robots"]
        ],
    )
    print()
    print_table(
        ["STATION", "IN SERVICE", "FILL", "HOLDS"],
        [
            [
                *(s["name"], "yes" if s["in_service"] else "no", f"{s['fill']}/{s['capacity']}"),
                ", ".join(s["payloads"]),
            ]
            for s in status["stations"]
        ],
    )
    places = [show_place(each["place"], each["position"]) for each in closures["places"]]
    lists = {
        "Closed stations": closures["stations"],
        "Closed robots": closures["robots"],
        "Closed places": places,
        "Off the floor": closures["removed"],
        "Sent to charge": closures["to_charge"],
    }
    closed = [f"{title}: {'; '.join(names)}" for title, names in lists.items() if names]
    print("", *closed or ["Nothing is closed."], "", sep="\n")
    print("Problems:" if status["problems"] else "No problems.")
    for problem in status["problems"]:
        print(f"  {problem['subject']}: {problem['text']}")
        for fix in problem["fixes"]:
            print(f"    {fix['condition']}: {fix['command']}")
