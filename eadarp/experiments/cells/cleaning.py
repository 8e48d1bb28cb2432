"""Makes text, names and numbers fit for every kind of store."""

import hashlib
import posixpath
import re
from functools import lru_cache

KEY_LENGTH, PARAM_LENGTH, TAG_LENGTH = 250, 6000, 8000  # MLflow's limits
HASH_LENGTH, DIGEST_LENGTH = 12, 6  # by itself, and after a name


def digest(text: str, length: int = HASH_LENGTH) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:length]


def encodable(text: str) -> str:
    """Escape the surrogates by which Python holds bytes that are not UTF-8."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def storable(text: str) -> str:
    """Escape what a database cannot hold: surrogates and, in PostgreSQL, NUL."""
    return encodable(text).replace("\0", r"\x00")


def is_plain_path(name: str) -> bool:
    """Whether MLflow accepts the slashes and dots in a key, which it may use as a path."""
    return posixpath.normpath(name) == name != "." and not name.startswith(("..", "/"))


@lru_cache(maxsize=4096)
def storable_key(name: str) -> str:
    """Keep a name that MLflow accepts, and change any other into a like one with a hash."""
    if re.fullmatch(r"[\w./: -]+", name) and len(name) <= KEY_LENGTH and is_plain_path(name):
        return name
    return _renamed(re.sub(r"[^\w.: -]", "_", name), name)


def storable_file_name(name: str) -> str:
    """Keep an artifact's name if it suits any file system, and else change it likewise."""
    if re.fullmatch(r"\w[\w.-]*", name, re.ASCII) and len(name) <= KEY_LENGTH:
        return name
    return _renamed(re.sub(r"[^\w.-]", "_", name, flags=re.ASCII), name)


def _renamed(plain: str, original: str) -> str:
    """Add a hash of the original to its plain form, so that different names stay apart."""
    mark = digest(ascii(original), DIGEST_LENGTH)
    return f"{plain.lstrip('.')[: KEY_LENGTH - DIGEST_LENGTH - 1]}_{mark}"


def storable_values(values: dict[str, str], length: int) -> dict[str, str]:
    """Clean params or tags, and cut each value to `length`."""
    return {storable_key(key): storable(value)[:length] for key, value in values.items()}
