"""The routes for orders and for an operator's actions. Each asks one of the site's services."""

from functools import partial
from typing import Any, get_args
from urllib.parse import unquote

from aiohttp import web

from harr_ros.model.names import is_name, quote, suggest
from harr_ros.stations.control import unknown_task
from harr_ros.stations.ledger import Phase
from harr_ros.web.connections import Limits
from harr_ros.web.inputs import each, flag, order, position, read_body, read_query, text
from harr_ros.web.refusal import Refusal
from harr_ros.web.site import Site

STATES: tuple[str, ...] = get_args(Phase)
MOST_LISTED = 1000
_ORDER = ("id", "source", "destination", "priority", "deadline", "release")
_OUTCOMES = {"new": 201, "repeat": 200, "conflict": 409, "invalid": 422, "full": 503}
_TASKS = "/api/tasks"


class Api:
    def __init__(self, site: Site, limits: Limits) -> None:
        self._site, self._limits = site, limits

    def routes(self) -> list[web.RouteDef]:
        routes = [
            web.post(_TASKS, self._submit),
            web.get(_TASKS, self._list),
            web.get(_TASKS + "/{id:.+}", self._find),
            web.get("/api/site", self._status),
            web.post("/api/resolve", self._resolve),
        ]
        for verb in ("cancel", "abort"):
            routes.append(web.post(f"/api/{verb}", partial(self._end_by_body, verb)))
            routes.append(web.post(f"{_TASKS}/{{id:.+}}/{verb}", partial(self._end_by_path, verb)))
        for verb, handler in {
            "close": partial(self._set_in_service, False),
            "open": partial(self._set_in_service, True),
            "remove": partial(self._tell_robots, "remove_robot"),
            "charge": partial(self._tell_robots, "send_to_charge"),
            "pause": partial(self._pause, True),
            "resume": partial(self._pause, False),
        }.items():
            routes.append(web.post(f"/api/site/{verb}", handler))
        return routes

    async def _submit(self, request: web.Request) -> web.Response:
        body = await read_body(request, self._limits, *_ORDER)
        answer = await self._site.call("submit_task", **order(body, self._site.in_seconds))
        status = _OUTCOMES[answer.outcome]
        if not answer.accepted:
            raise Refusal(status, answer.reason)
        return web.json_response(answer.facts, status=status)

    async def _list(self, request: web.Request) -> web.Response:
        query = read_query(request, "search", "limit", "offset", repeatable=("state", "id"))
        if query["id"].given:
            if set(request.query) != {"id"}:
                raise Refusal(422, "id looks tasks up, and takes no other query parameter")
            return await self._ask("list_tasks", ids=each(query["id"], text))
        search = query["search"].value or ""
        return await self._ask(
            "list_tasks",
            finished=True,
            search=search.strip() and text(query["search"]),
            states=each(query["state"], lambda state: state.choice(STATES)),
            limit=query["limit"].default(MOST_LISTED).integer(0, MOST_LISTED),
            offset=query["offset"].default(0).integer(0, 10**9),
        )

    async def _find(self, request: web.Request) -> web.Response:
        read_query(request)
        task = _id_in_path(request)
        if found := (await self._site.call("list_tasks", ids=[task])).facts["tasks"]:
            return web.json_response(found[0])
        raise Refusal(404, str(unknown_task(task)))

    async def _end_by_path(self, verb: str, request: web.Request) -> web.Response:
        await read_body(request, self._limits)
        return await self._end(verb, _id_in_path(request, before_verb=True))

    async def _end_by_body(self, verb: str, request: web.Request) -> web.Response:
        return await self._end(verb, text((await read_body(request, self._limits, "id"))["id"]))

    async def _end(self, verb: str, task: str) -> web.Response:
        answer = await self._site.call(f"{verb}_task", id=task)
        if not answer.accepted:
            raise Refusal(409 if answer.facts else 404, answer.reason)
        return web.json_response(answer.facts)

    async def _status(self, request: web.Request) -> web.Response:
        read_query(request)
        return await self._ask("site_status")

    async def _set_in_service(self, in_service: bool, request: web.Request) -> web.Response:
        body = await read_body(request, self._limits, "stations", "robots", "places")
        return await self._ask(
            "set_in_service",
            in_service=in_service,
            stations=each(body["stations"], text),
            robots=each(body["robots"], text),
            cells=each(body["places"], position),
        )

    async def _tell_robots(self, service: str, request: web.Request) -> web.Response:
        body = await read_body(request, self._limits, "robots")
        return await self._ask(service, robots=each(body["robots"], text))

    async def _pause(self, paused: bool, request: web.Request) -> web.Response:
        await read_body(request, self._limits)
        await self._site.call("pause", data=paused)
        return web.json_response({"paused": paused})

    async def _resolve(self, request: web.Request) -> web.Response:
        body = await read_body(request, self._limits, "question", "done")
        question, done = text(body["question"]), flag(body["done"])
        fleet = question.partition("/")[0]
        if fleet not in self._site.fleets:
            fix = suggest(fleet, self._site.fleets)
            raise Refusal(422, f"question: give FLEET/ID, but {quote(fleet)} is no fleet; {fix}")
        answer = await self._site.call(f"{fleet}/resolve_handling", question=question, done=done)
        if not answer.accepted:
            raise Refusal(409 if answer.facts["subject"] else 404, answer.reason)
        return web.json_response(answer.facts | {"done": done})

    async def _ask(self, service: str, **request: Any) -> web.Response:
        answer = await self._site.call(service, **request)
        if not answer.accepted:
            raise Refusal(422, answer.reason)
        return web.json_response(answer.facts)


def _id_in_path(request: web.Request, before_verb: bool = False) -> str:
    """Decode it here: versions of aiohttp differ in what they make of %25 and %2F."""
    raw = request.rel_url.raw_path.split("/", 3)[3]
    task = unquote(raw.rpartition("/")[0] if before_verb else raw, errors="surrogateescape")
    if not is_name(task):
        raise Refusal(404, f"there is no task {quote(task)}; ids are printable text in UTF-8")
    return task
