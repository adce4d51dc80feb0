"""Telling people of a promotion, a refusal, a failure or an alarm, if NEUROFOLD_WEBHOOK_URL is set."""

import html
import http.client
import json
import os
import urllib.request
from urllib.parse import urlsplit

from neurofold._internal.progress import log

TIMEOUT_S = 10


def receiver() -> str:
    """The webhook's address, or nothing."""
    return os.environ.get("NEUROFOLD_WEBHOOK_URL", "").strip()


def announce(event: str, study: str, text: str, version: str | None = None) -> bool:
    """Post once, and say whether it arrived. A receiver that fails costs a warning, never the work."""
    if not (url := receiver()):
        return False
    # Chat services show `text`, and would take <...> in it for a link or a mention.
    body = {"format": 1, "event": event, "study": study, "version": version and int(version)}
    content = json.dumps(body | {"text": html.escape(text, quote=False)}).encode()
    try:
        if urlsplit(url).scheme not in ("http", "https"):
            raise ValueError
        request = urllib.request.Request(url, content, {"Content-Type": "application/json"})
        urllib.request.build_opener(_NoRedirects).open(request, timeout=TIMEOUT_S).close()
    except (OSError, ValueError, http.client.HTTPException) as error:
        # The address is a secret, and some errors quote it.
        cause = getattr(error, "code", type(error).__name__)
        log.warning("The webhook was not told of '%s' (%s). Check NEUROFOLD_WEBHOOK_URL.", event, cause)
        return False
    return True


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Nothing is contacted but the address that was configured."""

    def redirect_request(self, *arguments: object, **options: object) -> None:
        return None
