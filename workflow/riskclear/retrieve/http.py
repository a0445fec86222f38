"""Fetching one file whole, through a server's failures, without ever showing a secret."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from urllib.parse import quote, quote_plus

import requests
import urllib3

from riskclear.config.series import DownloadSettings
from riskclear.errors import InputError
from riskclear.readers.text import LARGEST_FILE_BYTES

logger = logging.getLogger(__name__)
# urllib3 logs whole addresses, and those hold the key.
logging.getLogger("urllib3").setLevel(logging.CRITICAL)

LONGEST_WAIT = 900
_WORTH_RETRYING = {408, 425, 429}


class NotFoundError(InputError):
    """The server has no such file."""


class _PassingError(Exception):
    def __init__(self, cause: str, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.wait = wait


def fetch(
    address: str,
    settings: DownloadSettings,
    check: Callable[[bytes], object],
    query: Mapping[str, str] | None = None,
    secrets: Sequence[str] = (),
) -> bytes:
    """`check` raises an `InputError` for content that is not the file, such as an error page sent with status 200."""

    def hidden(text: object) -> str:
        text = str(text)
        for secret in filter(None, secrets):
            for spelling in (secret, quote(secret, safe=""), quote_plus(secret)):
                text = text.replace(spelling, "***")
        return text

    for attempt in range(1, settings.attempts + 1):
        try:
            content = _get(address, query, settings.timeout, hidden)
            try:
                check(content)
            except InputError as error:
                raise _PassingError(f"the answer is not the expected file ({error})") from None
            return content
        except _PassingError as failure:
            cause, wait = (
                hidden(failure),
                max(failure.wait, min(settings.first_wait * 2 ** (attempt - 1), LONGEST_WAIT)),
            )
        if wait > LONGEST_WAIT:
            raise InputError(f"{address}: {cause}, and the server asks for a wait of {wait:,.0f} s. Run again later.")
        if attempt < settings.attempts:
            logger.warning("%s: %s. Trying again in %.3g s.", address, cause, wait)
            time.sleep(wait)
    raise InputError(
        f"{address}: {cause}. Gave up after {settings.attempts} tries; `files` can name local copies instead."
    )


def _get(address: str, query: Mapping[str, str] | None, timeout: float, hidden: Callable[[object], str]) -> bytes:
    deadline, content = time.monotonic() + 30 * timeout, bytearray()
    try:
        with requests.get(address, query, timeout=timeout, stream=True) as response:
            status = f"the server answered {response.status_code}"
            if response.status_code == 404:
                raise NotFoundError(f"{address}: {status}: there is no such file.")
            if response.status_code >= 500 or response.status_code in _WORTH_RETRYING:
                raise _PassingError(status, _retry_after(response.headers.get("Retry-After", "")))
            # read1 returns what has arrived, so a server that drips bytes cannot outlast the deadline.
            while chunk := response.raw.read1(2**20, decode_content=True):
                content += chunk
                if len(content) > LARGEST_FILE_BYTES:
                    raise InputError(f"{address}: the file is over the limit of {LARGEST_FILE_BYTES // 2**20} MB.")
                if time.monotonic() > deadline:
                    raise _PassingError("the download is too slow")
            if response.status_code != 200:
                reason = " ".join(hidden(content[:10_000].decode(errors="replace")).split())[:300]
                raise InputError(f"{address}: {status}: {reason}")
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise _PassingError(f"the server was silent for {timeout:g} s") from None
    except urllib3.exceptions.HTTPError:
        raise _PassingError("the download was cut short") from None
    except requests.RequestException as error:
        raise _PassingError(f"the connection failed ({type(error).__name__})") from None
    return bytes(content)


def _retry_after(header: str) -> float:
    try:
        return (
            float(header) if header.isdigit() else (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
        )
    except (TypeError, ValueError):
        return 0.0
