"""Odometry from Gazebo and speeds to it, through the C interface of its transport library.

Every Gazebo has that library, while many lack the Python bindings or have them for another Python.
The few fields that are needed of the two protobuf messages are read and written here.
"""

import ctypes
import math
import struct
from collections.abc import Callable

COMMAND_TIMEOUT = 0.2
"""Simulated seconds for which a simulated base obeys a command.

The steering never drives faster than would reach its goal in 0.4 s. This, with the delay of a
command and the braking, stays below that, so a robot whose driver dies stops short of its goal.
"""
Reading = tuple[float, float, float, float, float, float]
"""The stamp in seconds, x, y, yaw, the forward speed and the turn rate."""

_TWIST = b"gz.msgs.Twist"
_POINTER, _TEXT = ctypes.c_void_p, ctypes.c_char_p
_CALLBACK = ctypes.CFUNCTYPE(None, _POINTER, ctypes.c_size_t, _TEXT, _POINTER)


def has_expired(sent: float, now: float) -> bool:
    return round(now - sent, 6) >= COMMAND_TIMEOUT


class Transport:
    def __init__(self, library: str) -> None:
        self._library = c = ctypes.CDLL(library)
        c.gzTransportNodeCreate.argtypes, c.gzTransportNodeCreate.restype = [_TEXT], _POINTER
        c.gzTransportAdvertise.argtypes = [_POINTER, _TEXT, _TEXT]
        c.gzTransportPublish.argtypes = [_POINTER, _TEXT, _TEXT, _TEXT]
        c.gzTransportSubscribe.argtypes = [_POINTER, _TEXT, _CALLBACK, _POINTER]
        self._node = c.gzTransportNodeCreate(None)
        self._callbacks: list[object] = []

    def connect(self, robot: str, hear: Callable[[Reading], None]) -> None:
        """`hear` is called on a thread of the library."""
        callback = _CALLBACK(lambda at, size, *_: hear(read_odometry(ctypes.string_at(at, size))))
        self._callbacks.append(callback)
        self._library.gzTransportAdvertise(self._node, f"/{robot}/cmd_vel".encode(), _TWIST)
        self._library.gzTransportSubscribe(self._node, f"/{robot}/odom".encode(), callback, None)

    def command(self, robot: str, speed: float, turn_rate: float) -> None:
        topic, twist = f"/{robot}/cmd_vel".encode(), write_twist(speed, turn_rate)
        self._library.gzTransportPublish(self._node, topic, twist, _TWIST)


def write_twist(speed: float, turn_rate: float) -> bytes:
    """Return a gz.msgs.Twist with no zero byte, since the library would end the message there."""
    # Each prefix is a field of the twist, its length of nine bytes, and a field of that vector.
    parts = (b"\x12\x09\x11", speed), (b"\x1a\x09\x21", turn_rate)
    return b"".join(tag + _without_zeros(value) for tag, value in parts if 1e-4 < abs(value) < 1e4)


def _without_zeros(value: float) -> bytes:
    """Round towards zero: by under 0.03%, except that 2 to 2.13 become 2."""
    bits: int = struct.unpack("<Q", struct.pack("<d", value))[0]
    while (place := (data := bits.to_bytes(8, "little")).rfind(0)) >= 0:
        bits = (bits >> 8 * place << 8 * place) - 1
    return data


def read_odometry(data: bytes) -> Reading:
    """Read a gz.msgs.Odometry. The numbers below are those of the fields in Gazebo's messages."""
    stamp = _fields(data, 1, 1)
    seconds = sum(
        int.from_bytes(stamp.get(number, b""), "little") * unit
        for number, unit in ((1, 1), (2, 1e-9))
    )
    x, y, _, _ = _vector(data, 2, 4)
    qx, qy, qz, qw = _vector(data, 2, 5)
    yaw = math.atan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz)
    return seconds, x, y, yaw, _vector(data, 3, 2)[0], _vector(data, 3, 3)[2]


def _vector(data: bytes, *path: int) -> list[float]:
    fields = _fields(data, *path)
    return [struct.unpack("<d", fields.get(number, bytes(8)))[0] for number in (2, 3, 4, 5)]


def _fields(data: bytes, *path: int) -> dict[int, bytes]:
    """Return the fields of the message that a path leads to. Numbers are little-endian bytes."""
    fields, at = {}, 0
    while at < len(data):
        key, at = _varint(data, at)
        number, kind = divmod(key, 8)
        if kind == 0:
            value, at = _varint(data, at)
            fields[number] = value.to_bytes(8, "little")
        else:
            size, at = _varint(data, at) if kind == 2 else (8 if kind == 1 else 4, at)
            fields[number], at = data[at : at + size], at + size
    return _fields(fields.get(path[0], b""), *path[1:]) if path else fields


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] > 127:
        value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
    return value | data[at] << shift, at + 1
