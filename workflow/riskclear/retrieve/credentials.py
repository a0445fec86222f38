"""The WIND Toolkit API's key. It comes from the environment alone, so that no file ever holds it."""

from collections.abc import Mapping

from riskclear.errors import InputError

VARIABLES = ("NREL_API_KEY", "NREL_API_EMAIL")


def api_credentials(environment: Mapping[str, str]) -> tuple[str, str]:
    key, email = (environment.get(name, "").strip() for name in VARIABLES)
    if not key or not email:
        raise InputError(f"Downloading wind at `points` needs {' and '.join(VARIABLES)} in the environment.")
    return key, email
