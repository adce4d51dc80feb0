"""A real S3 server behind a relay that counts what is read from it."""

import re
import socket
import socketserver
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

REQUEST = re.compile(rb"(GET|HEAD|PUT|POST|DELETE) /([^ ?]*)\S* HTTP/1\.1\r\n")


@dataclass
class Meter:
    """By `BUCKET/KEY`: the requests, and the bytes of their answers, headers included."""

    url: str = ""
    requests: Counter[str] = field(default_factory=Counter)
    received: Counter[str] = field(default_factory=Counter)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def take(self) -> "Meter":
        """The counts since the last call."""
        with self.lock:
            taken = Meter(self.url, self.requests, self.received)
            self.requests, self.received = Counter(), Counter()
        return taken

    def bytes_of(self, part: str = "") -> int:
        """Those of the objects whose address holds this text."""
        return sum(count for name, count in self.received.items() if part in name)


@contextmanager
def metered(endpoint: str) -> Iterator[Meter]:
    """Relay connections to a server on this machine, unchanged, so that their signatures hold."""
    meter, server = Meter(), urlsplit(endpoint)

    class Relay(socketserver.BaseRequestHandler):
        name = ""

        def handle(self) -> None:
            with socket.create_connection((server.hostname, server.port)) as upstream:
                for end in upstream, self.request:
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self.answers, args=(upstream,), daemon=True).start()
                with suppress(OSError):
                    while data := self.request.recv(1 << 20):
                        if asked := REQUEST.match(data):
                            self.name = unquote(asked[2].decode())
                            with meter.lock:
                                meter.requests[self.name] += 1
                        upstream.sendall(data)
                    upstream.shutdown(socket.SHUT_RDWR)

        def answers(self, upstream: socket.socket) -> None:
            with suppress(OSError):
                while data := upstream.recv(1 << 20):
                    with meter.lock:
                        meter.received[self.name] += len(data)
                    self.request.sendall(data)
                self.request.shutdown(socket.SHUT_RDWR)

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads, request_queue_size = True, 256

    with Server(("127.0.0.1", 0), Relay) as relay:
        meter.url = f"http://127.0.0.1:{relay.server_address[1]}"
        threading.Thread(target=relay.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield meter
        finally:
            relay.shutdown()


def upload_in_parts(client: Any, bucket: str, key: str, path: Path, part_bytes: int = 8 << 20) -> None:
    """As the AWS command line uploads a large file. The object's ETag is then not its MD5."""
    place, parts = {"Bucket": bucket, "Key": key}, list[dict[str, Any]]()
    place["UploadId"] = client.create_multipart_upload(**place)["UploadId"]
    with path.open("rb") as file:
        while file.tell() < path.stat().st_size:
            sent = client.upload_part(**place, PartNumber=len(parts) + 1, Body=file.read(part_bytes))
            parts.append({"ETag": sent["ETag"], "PartNumber": len(parts) + 1})
    client.complete_multipart_upload(**place, MultipartUpload={"Parts": parts})
