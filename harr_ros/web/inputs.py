"""Reads a request's body and query, so that only what fits a ROS message goes further."""

import asyncio
import json
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from aiohttp import web
from aiohttp.http import HttpProcessingError

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.orders.times import round_up
from harr_ros.model.coordinates import Position
from harr_ros.model.limits import MAX_NAME_LENGTH, MAX_STEP
from harr_ros.model.names import is_name, quote, suggest
from harr_ros.model.scenario import NO_DEADLINE
from harr_ros.web.connections import Limits
from harr_ros.web.refusal import Refusal
from harr_ros.web.site import Json

_Value = TypeVar("_Value")
_DEEPEST = 20


async def read_body(request: web.Request, limits: Limits, *keys: str) -> Field:
    """Return a JSON object that has only these keys. No body counts as an empty one."""
    read_query(request)
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        raise Refusal(415, "the body is compressed; send plain JSON")
    too_large = Refusal(
        413, f"the body is over the limit of {limits.body_bytes:,} bytes; send less at a time"
    )
    if (request.content_length or 0) > limits.body_bytes:
        raise too_large
    try:
        data = await asyncio.wait_for(request.read(), limits.slow_seconds)
    except web.HTTPRequestEntityTooLarge:
        raise too_large from None
    except asyncio.TimeoutError:
        raise Refusal(
            408, f"the body did not come within {limits.slow_seconds:g} s; check Content-Length"
        ) from None
    except (HttpProcessingError, web.RequestPayloadError, ConnectionError):
        raise Refusal(400, "the body is broken off, or its chunks are not valid HTTP") from None
    body = Field(_parse(data) if data.strip() else {}, "")
    if not isinstance(body.value, dict):
        raise body.refuse("the body is not a JSON object; send one, as in {...}")
    _allow("key", body.value, keys)
    return body


def read_query(request: web.Request, *keys: str, repeatable: tuple[str, ...] = ()) -> Field:
    """Return the query. A repeatable key has a list; any other counts as absent if empty."""
    query = request.query
    _allow("query parameter", query, (*keys, *repeatable))
    for key in keys:
        if len(query.getall(key, [])) > 1:
            raise Refusal(422, f"{key} is in the query twice; give it once")
    values: Json = {key: query.getall(key, None) for key in repeatable}
    return Field(values | {key: query.get(key) or None for key in keys}, "")


def text(field: Field) -> str:
    if not (isinstance(field.value, str) and is_name(field.value) and field.value.strip()):
        raise field.expected(f"a string of 1 to {MAX_NAME_LENGTH} printable characters")
    return field.value


def flag(field: Field) -> bool:
    if not isinstance(field.value, bool):
        raise field.expected("true or false")
    return field.value


def each(field: Field, read: Callable[[Field], _Value]) -> list[_Value]:
    return list(map(read, field.default([]).elements("a list")))


def position(field: Field) -> Position:
    if isinstance(field.value, str):
        return text(field)
    x, y = (_number(part).number() for part in field.elements("a name, or [x, y]", 2))
    return x, y


def order(body: Field, in_seconds: bool) -> Json:
    """Return a request to `submit_task`."""
    request: Json = {"id": text(body["id"])}
    request |= {end: position(body[end]) for end in ("source", "destination")}
    request["priority"] = _number(body["priority"].default(0)).integer(-MAX_STEP, MAX_STEP)
    for key, unset in (("deadline", NO_DEADLINE), ("release", 0)):
        when = body[key]
        if isinstance(when.value, str):
            request[f"{key}_text"] = text(when)
        elif when.given and _number(when).value != unset:
            exact = when.number(0, MAX_STEP, "seconds") if in_seconds else when.integer(0, MAX_STEP)
            request[key] = round_up(exact)
    return request


def _number(field: Field) -> Field:
    if isinstance(field.value, bool) or not isinstance(field.value, int | float):
        raise field.expected("a number")
    return field


def _allow(what: str, given: Any, keys: tuple[str, ...]) -> None:
    for key in given:
        if key not in keys:
            fix = suggest(key, keys) if keys else "this route takes none"
            raise Refusal(422, f"unknown {what} {quote(key)}; {fix}")


def _parse(data: bytes) -> object:
    try:
        # Python refuses to convert integers of thousands of digits, even for a message.
        value = json.loads(
            data, object_pairs_hook=_object, parse_int=lambda n: (int if len(n) < 20 else float)(n)
        )
        _check_depth(value, _DEEPEST)
    except RecursionError:
        raise Refusal(422, "the body is nested too deeply; send a flat object") from None
    except ValueError as error:
        raise Refusal(422, f"the body is not JSON in UTF-8: {error}") from None
    return value


def _object(pairs: list[tuple[str, object]]) -> Json:
    for key, count in Counter(key for key, _ in pairs).most_common(1):
        if count > 1:
            raise Refusal(422, f"the key {quote(key)} is in the body twice; give it once")
    return dict(pairs)


def _check_depth(value: object, left: int) -> None:
    if not left:
        raise RecursionError
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            _check_depth(part, left - 1)
