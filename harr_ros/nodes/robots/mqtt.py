"""A driver's connection to an MQTT broker, through paho-mqtt 1.x or 2.x."""

import ssl
from collections.abc import Collection
from pathlib import Path
from threading import Lock
from typing import Any
from uuid import uuid4

from paho.mqtt import client as paho

from harr_ros.errors import InputError
from harr_ros.nodes.common.base import HarrNode

_KEEP_ALIVE = 10  # Seconds
_LONGEST_RECONNECT_DELAY = 2  # Seconds
_REFUSED = 0x80


class _Client(paho.Client):
    failure = ""
    """Why the last attempt to connect failed, which paho keeps to itself."""

    def reconnect(self) -> Any:
        try:
            return super().reconnect()
        except (OSError, UnicodeError) as error:
            self.failure = str(getattr(error, "strerror", None) or error)
            # Any other kind would end paho's thread.
            raise OSError(self.failure) from None


class MqttLink:
    """It keeps only each topic's latest message, so no vehicle can crowd out another."""

    def __init__(self, node: HarrNode) -> None:
        tls = _tls(node)
        self._host = node.declare("mqtt_host", "localhost", "The MQTT broker's name or address")
        self._port = node.declare("mqtt_port", 8883 if tls else 1883, "The broker's port")
        if not self._host or any(letter in self._host for letter in "/@ "):
            # The value is not shown, since a URL may hold a password.
            raise InputError("mqtt_host: give only a host's name or address, and no URL")
        if not 0 < self._port < 2**16:
            raise InputError(f"mqtt_port {self._port}: give a port from 1 to 65535")
        versions = getattr(paho, "CallbackAPIVersion", None)
        arguments: list[Any] = [versions.VERSION2] if versions else []
        arguments.append(f"harr{uuid4().hex[:16]}")
        self._client = client = _Client(*arguments)
        if login := _login(node):
            client.username_pw_set(*login)
        if tls:
            client.tls_set_context(tls)
        client.reconnect_delay_set(1, _LONGEST_RECONNECT_DELAY)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        self._topics: dict[str, bool] = {}
        self._lock = Lock()
        self._inbox: dict[str, bytes] = {}
        self._is_up = self._was_cut = False

    @property
    def problem(self) -> str:
        if self._is_up or not self._client.failure:
            return ""
        return (
            f"{self._host}:{self._port}: {self._client.failure}; check the broker and the mqtt_ "
            "parameters. Vehicles stop where their bases end"
        )

    def start(self, live: Collection[str], retained: Collection[str]) -> None:
        """Subscribe. A message that the broker has kept counts only on the `retained` topics."""
        self._topics = dict.fromkeys(live, False) | dict.fromkeys(retained, True)
        self._client.connect_async(self._host, self._port, _KEEP_ALIVE)
        self._client.loop_start()

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic: str, payload: str) -> None:
        """Without a connection the message is dropped: later it might be out of date."""
        if self._is_up:
            self._client.publish(topic, payload)

    def take(self) -> tuple[dict[str, bytes], bool]:
        """Return the new messages in order, and whether the connection was cut before them."""
        with self._lock:
            news = self._inbox, self._was_cut
            self._inbox, self._was_cut = {}, False
        return news

    # The callbacks run on paho's thread. Their later arguments differ between its versions.

    def _on_connect(self, client: Any, _: Any, flags: Any, code: Any, *others: Any) -> None:
        if code == 0:
            client.failure = ""
            client.subscribe([(topic, int(kept)) for topic, kept in self._topics.items()])
        else:
            reason = paho.connack_string(code) if isinstance(code, int) else str(code)
            client.failure = f"it refuses the login ({reason.rstrip('.')})"

    def _on_subscribe(self, client: Any, _: Any, number: int, codes: Any, *others: Any) -> None:
        self._is_up = all(getattr(code, "value", code) < _REFUSED for code in codes)
        if not self._is_up:
            client.failure = "it refuses a subscription to the vehicles' topics"

    def _on_disconnect(self, client: Any, *others: Any) -> None:
        with self._lock:
            if self._is_up:
                self._inbox, self._was_cut = {}, True
            self._is_up = False
        client.failure = client.failure or "it has closed the connection"

    def _on_message(self, client: Any, _: Any, message: Any) -> None:
        topic = message.topic
        if topic in self._topics and (self._topics[topic] or not message.retain):
            with self._lock:
                self._inbox.pop(topic, None)
                self._inbox[topic] = message.payload


def _login(node: HarrNode) -> tuple[str, Any] | None:
    if "mqtt_password" in node.given_parameters:
        raise InputError(
            "mqtt_password: every node can read a parameter; put the password in a file, and name "
            "that in mqtt_password_file"
        )
    user = node.declare("mqtt_username", "", "The user name for the broker")
    path = _file(node, "mqtt_password_file", "A file that holds only the user's password")
    if path and not user:
        raise InputError("mqtt_password_file: give mqtt_username too")
    if not path:
        return (user, None) if user else None
    lines = path.read_bytes().splitlines()
    if len(lines) != 1 or not 0 < len(lines[0]) < 2**16:
        raise InputError(f"mqtt_password_file {path}: must hold one line, with the password")
    return user, lines[0]


def _tls(node: HarrNode) -> ssl.SSLContext | None:
    authority = _file(node, "mqtt_ca_file", "PEM certificates to trust in place of the system's")
    certificate = _file(node, "mqtt_cert_file", "A PEM client certificate, if the broker asks")
    key = _file(node, "mqtt_key_file", "Its key, unless that is in the same file")
    has_files = bool(authority or certificate or key)
    if not node.declare("mqtt_tls", has_files, "Connect by TLS, and verify the broker"):
        if has_files:
            raise InputError("mqtt_tls false: certificates need TLS; leave out one or the other")
        return None
    if key and not certificate:
        raise InputError("mqtt_key_file: give mqtt_cert_file too")
    try:
        context = ssl.create_default_context(cafile=authority)
    except ssl.SSLError:
        raise InputError(f"mqtt_ca_file {authority}: give certificates in PEM form") from None
    try:
        if certificate:
            # Without a password, OpenSSL would wait for one at the terminal.
            context.load_cert_chain(certificate, key, password=b"")
    except ssl.SSLError:
        raise InputError(
            f"mqtt_cert_file {certificate}: give a certificate in PEM form, and its unencrypted "
            "key in the same file or in mqtt_key_file"
        ) from None
    return context


def _file(node: HarrNode, name: str, description: str) -> Path | None:
    if not (given := node.declare(name, "", description)):
        return None
    try:
        with (path := Path(given).expanduser()).open("rb"):
            return path
    except OSError as error:
        # Somebody may have given the password itself.
        shown = "" if name == "mqtt_password_file" else f" {given}"
        raise InputError(f"{name}{shown}: {error.strerror}; name a file that can be read") from None
