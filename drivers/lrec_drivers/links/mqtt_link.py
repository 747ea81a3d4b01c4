"""An MQTT connection, run from the caller's loop. All is QoS 0 on a clean session.

Each connection gets a new client, so that nothing queued on a lost one is ever sent.
"""

import os
import secrets
import select
import socket
import ssl
import time
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from lrec_drivers.links import clock
from lrec_drivers.links.buffered_client import BufferedClient
from lrec_drivers.links.link import Connection, LinkState, discard_on_close, tune_socket
from lrec_drivers.messages import MAX_MESSAGE_BYTES, Packet

KEEPALIVE_S = 5
CONNECT_TIMEOUT_S = 3.0
# Bounds one read, so that a flood cannot keep the loop from its other work.
MESSAGES_PER_READ = 100
TOPICS_PER_SUBSCRIBE = 100
# OpenSSL's codes for a certificate made out to another host name, and to another address.
WRONG_NAME_CODES = (62, 64)


@dataclass(frozen=True, slots=True)
class MqttLink:
    host: str
    port: int = 1883
    topics: tuple[str, ...] = ()
    tls: bool = False
    username: str | None = None
    password_file: Path | None = None
    password_env: str | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    will: Packet | None = None

    def connect(self) -> Connection:
        client = BufferedClient(
            CallbackAPIVersion.VERSION2,
            client_id=f"lrec-{secrets.token_hex(8)}",
            reconnect_on_failure=False,
        )
        client.connect_timeout = CONNECT_TIMEOUT_S
        if self.username is not None:
            client.username_pw_set(self.username, self._password())
        if self.tls:
            client.tls_set_context(self._tls_context())
        if self.will is not None and self.will.topic is not None:
            client.will_set(self.will.topic, self.will.payload, retain=self.will.retained)
        try:
            return _Session(client, self)
        except OSError as error:
            if (sock := client.socket()) is not None:
                sock.close()
            raise ConnectionError(f"broker {self.host}:{self.port}: {self._why(error)}") from error

    def _tls_context(self) -> ssl.SSLContext:
        context = ssl.create_default_context(cafile=self.ca_file)
        if self.ca_file is not None:
            # From Python 3.13 the default refuses an authority with no key usage, which is what
            # mosquitto-tls(7) makes. Signatures, dates and the host's name are still checked.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if self.cert_file is not None:
            context.load_cert_chain(self.cert_file, self.key_file)
        return context

    def _why(self, error: OSError) -> str:
        if not isinstance(error, ssl.SSLCertVerificationError):
            return str(error)
        mend = "check its dates, and that ca_file is the authority that signed it"
        if error.verify_code in WRONG_NAME_CODES:
            kind = "IP" if error.verify_code == WRONG_NAME_CODES[1] else "DNS"
            mend = (
                "put its Common Name in the url, or sign it again with "
                f"`openssl x509 -req ... -extfile <(echo subjectAltName={kind}:{self.host})`"
            )
        return f"its certificate is refused ({error.verify_message.rstrip('.')}); {mend}"

    def _password(self) -> str | None:
        if self.password_file is not None:
            return self.password_file.read_text(encoding="utf-8-sig").rstrip("\r\n")
        if self.password_env is None:
            return None
        if self.password_env not in os.environ:
            raise ValueError(f"set the environment variable {self.password_env} to the password")
        return os.environ[self.password_env]


def _refusal(topics: tuple[str, ...]) -> LinkState:
    named = ", ".join(topics[:3]) + (f" and {len(topics) - 3} more" if len(topics) > 3 else "")
    why = f"the broker refused the subscription to {named}; allow it in the broker's ACL"
    return LinkState(True, why, topics)


class _Session:
    def __init__(self, client: BufferedClient, link: MqttLink) -> None:
        self._client = client
        self._received: list[MQTTMessage] = []
        verdicts: list[ReasonCode] = []
        client.on_message = lambda _client, _data, message: self._received.append(message)
        client.on_connect = lambda _client, _data, _flags, code, _extra: verdicts.append(code)
        client.connect(link.host, link.port, KEEPALIVE_S)
        self._socket = cast(socket.socket, client.socket())
        self._descriptor = self._socket.fileno()
        self._poller = select.poll()
        self._poller.register(self._descriptor, select.POLLIN)
        tune_socket(self._socket)
        deadline_s = clock.now_s() + CONNECT_TIMEOUT_S
        while not verdicts:
            client.flush()
            status = client.loop_write() or client.loop_read()
            if not verdicts and (status or clock.now_s() > deadline_s):
                raise ConnectionError("no MQTT answer; check the port, and mqtt:// or mqtts://")
            time.sleep(0.002)
        if verdicts[0].is_failure:
            raise ConnectionError(f"refused ({verdicts[0]}); check the username and password")
        self._asked: dict[int | None, tuple[str, ...]] = {}
        self._refused: list[str] = []
        client.on_subscribe = lambda _client, _data, mid, codes, _extra: self._granted(mid, codes)
        for start in range(0, len(link.topics), TOPICS_PER_SUBSCRIBE):
            topics = link.topics[start : start + TOPICS_PER_SUBSCRIBE]
            self._asked[client.subscribe([(topic, 0) for topic in topics])[1]] = topics

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> tuple[list[Packet | LinkState], bool]:
        packets: list[Packet | LinkState] = []
        for _ in range(MESSAGES_PER_READ):
            self._check(self._client.loop_read())
            if self._refused and not self._asked:
                packets.append(_refusal(tuple(self._refused)))
                self._refused.clear()
            if self._received:
                message = self._received.pop()
                if len(message.payload) <= MAX_MESSAGE_BYTES:
                    payload = bytes(message.payload)
                    packets.append(Packet(payload, message.topic, bool(message.retain)))
            elif not self._has_more():  # It may have been a ping's answer, amid a backlog.
                return packets, True
        return packets, not self._has_more()

    def write(self, packets: list[Packet]) -> None:
        client = self._client
        client.corked = True
        for packet in packets:
            if packet.topic is not None:
                self._check(client.publish(packet.topic, packet.payload, 0, packet.retained).rc)
        client.corked = False
        client.flush()

    def maintain(self) -> bool:
        self._check(self._client.loop_misc())
        if self._client.want_write():
            self._check(self._client.loop_write())
        return self._client.flush() or self._client.want_write()

    def close(self, discard: bool) -> None:
        if discard:
            discard_on_close(self._socket)
        else:
            self._client.disconnect()
        self._socket.close()

    def _granted(self, message_id: int, codes: list[ReasonCode]) -> None:
        answers = zip(self._asked.pop(message_id, ()), codes, strict=False)
        self._refused += [topic for topic, code in answers if code.is_failure]

    def _has_more(self) -> bool:
        is_buffered = isinstance(self._socket, ssl.SSLSocket) and self._socket.pending()
        return bool(self._client.has_unread or is_buffered or self._poller.poll(0))

    @staticmethod
    def _check(status: MQTTErrorCode) -> None:
        if status != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise ConnectionError("the connection to the broker was lost")
