"""A client for NeuroVault's API: paging, time-outs, and retries with back-off."""

import json
import secrets
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import httpx

from postspm.model.errors import PostspmError, bad_input
from postspm.output.folder import PARTIAL, unwritable
from postspm.version import __version__

T = TypeVar("T")
MAX_DOWNLOAD_BYTES = 2 * 2**30
_MAX_REPLY_BYTES = 64 * 2**20
_PAGE_SIZE = 100
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 30.0
_REFUSALS = {
    404: "NeuroVault has no such public entry (404). Check the id; image and collection ids are separate.",
    403: "this is private (403). Use the collection's eight-letter token from its private link.",
}


class _TransientError(Exception):
    """A fault that a second try may not meet."""


class Api:
    def __init__(self, url: str, timeout: float, retries: int) -> None:
        try:
            self.base = httpx.URL(url.rstrip("/") + "/")
        except httpx.InvalidURL:
            self.base = httpx.URL()
        if self.base.scheme not in ("http", "https") or not self.base.host:
            raise PostspmError(f"--api-url must be a web address such as https://neurovault.org/api; got {url!r}.")
        self.retries = retries
        self.client = httpx.Client(timeout=timeout, headers={"User-Agent": f"postspm/{__version__}"})

    def record(self, route: str) -> dict[str, Any]:
        return self._json(self.base.join(route).copy_with(params={"format": "json"}))

    def records(self, route: str) -> Iterator[dict[str, Any]]:
        url: httpx.URL | None = self.base.join(route).copy_with(params={"format": "json", "limit": _PAGE_SIZE})
        visited = set()
        while url and url not in visited:
            visited.add(url)
            page = self._json(url)
            results = page.get("results")
            if not isinstance(results, list):
                raise bad_input(str(url), "the reply is not a NeuroVault listing. Check --api-url.")
            yield from (result for result in results if isinstance(result, dict))
            url = self._on_this_server(page["next"]) if page.get("next") else None

    def download(self, link: str, target: Path, check: Callable[[Path], None]) -> None:
        """The file appears only once it is complete and has passed ``check``."""
        url, partial = self._on_this_server(link), target.with_name(f"{PARTIAL}{secrets.token_hex(6)}")

        def attempt() -> None:
            with partial.open("wb") as file:
                for chunk in self._body(url, MAX_DOWNLOAD_BYTES):
                    file.write(chunk)
            try:
                check(partial)
            except PostspmError as error:
                raise _TransientError("the file arrived damaged, or is not an image") from error

        try:
            self._retrying(url, attempt)
            partial.replace(target)
        except OSError as error:
            raise unwritable(target, error) from error
        finally:
            partial.unlink(missing_ok=True)

    def _on_this_server(self, link: object) -> httpx.URL:
        """Old records hold http:// links, and no reply may send a request anywhere else: only a link's path counts."""
        try:
            return self.base.copy_with(raw_path=self.base.join(str(link)).raw_path)
        except (httpx.InvalidURL, ValueError) as error:
            raise bad_input(
                str(link)[:200], "the server gave this link, which is not valid. Try again later."
            ) from error

    def _json(self, url: httpx.URL) -> dict[str, Any]:
        def attempt() -> dict[str, Any]:
            body = b"".join(self._body(url, _MAX_REPLY_BYTES))
            try:
                content = json.loads(body)
            except (ValueError, RecursionError):
                content = None
            if not isinstance(content, dict):
                raise _TransientError("the reply is not the API's JSON")
            return content

        return self._retrying(url, attempt)

    def _body(self, url: httpx.URL, limit: int) -> Iterator[bytes]:
        for _ in range(5):
            with self.client.stream("GET", url) as reply:
                if reply.has_redirect_location:
                    url = self._on_this_server(url.join(reply.headers["location"]))
                    continue
                if reply.status_code in (408, 429) or reply.is_server_error:
                    raise _TransientError(f"the server answered {reply.status_code}")
                if reply.status_code != 200:
                    raise bad_input(
                        str(url), _REFUSALS.get(reply.status_code, f"the server refused ({reply.status_code}).")
                    )
                for chunk in reply.iter_bytes():
                    if (limit := limit - len(chunk)) < 0:
                        raise bad_input(
                            str(url),
                            f"the reply passes the limit ({MAX_DOWNLOAD_BYTES >> 30} GB for a file). "
                            "Download it by hand.",
                        )
                    yield chunk
                return
        raise bad_input(str(url), "the server keeps redirecting. Give the address that it has moved to with --api-url.")

    def _retrying(self, url: httpx.URL, attempt: Callable[[], T]) -> T:
        for tries in range(self.retries + 1):
            if tries:
                time.sleep(min(_FIRST_PAUSE_SECONDS * 2 ** (tries - 1), _LONGEST_PAUSE_SECONDS))
            try:
                return attempt()
            except (httpx.HTTPError, _TransientError) as error:
                cause = (
                    "it timed out" if isinstance(error, httpx.TimeoutException) else str(error) or type(error).__name__
                )
        raise bad_input(
            str(url),
            f"it failed {self.retries + 1} times ({cause}). Check the connection, and run the same command again.",
        )
