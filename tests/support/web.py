"""Plain HTTP requests that no proxy setting can send elsewhere."""

import http.client
from contextlib import closing
from urllib.parse import urlsplit


def get(url, **headers):
    """The status and the text."""
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=30)) as connection:
        connection.request("GET", url.partition(parts.netloc)[2], headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode(errors="replace")
