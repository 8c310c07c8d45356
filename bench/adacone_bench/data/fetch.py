"""Downloading public files into the cache, which only a file with the right checksum ever enters."""

import hashlib
import logging
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pooch
import requests
from tqdm import tqdm

from adacone_bench.data.manifest import PublicFile, cache_folder
from adacone_bench.errors import FetchError
from adacone_bench.store import write_atomically

RETRIES = 2
TIMEOUT_SECONDS = 30
log = logging.getLogger(__name__)


class _Absent(Exception):
    """The mirror has said that it lacks the file, so asking again is no use."""


class _Throttled(Exception):
    """The mirror wants no more requests for now. The argument is its Retry-After, if it gave one."""


def fetch(files: Iterable[PublicFile], mirror: str) -> dict[PublicFile, str]:
    """Download those that the cache lacks, and return the reason for each that could not be had.

    One bad file does not stop the others. A mirror that cannot be reached, or that throttles us, raises
    `FetchError` at once.
    """
    wanted, failed = [file for file in files if not _is_cached(file)], {}
    if not wanted:
        return {}
    pooch.get_logger().setLevel(logging.ERROR)
    total = sum(file.size for file in wanted)
    print(f"Fetching {len(wanted)} files ({total / 1e6:.1f} MB) into {cache_folder()}", file=sys.stderr)
    pace = 0.1 if sys.stderr.isatty() else 10
    # Downloads arrive outside the cache, so that not even a killed process leaves part of one there.
    with (
        tempfile.TemporaryDirectory(prefix="adacone-") as scratch,
        tqdm(total=total, unit="B", unit_scale=True, mininterval=pace, leave=False) as bar,
    ):
        for file in wanted:
            if reason := _download(file, mirror, Path(scratch)):
                failed[file] = reason
            bar.update(file.size)
    return failed


def _is_cached(file: PublicFile) -> bool:
    if not file.path.is_file():
        return False
    if hashlib.sha256(file.path.read_bytes()).hexdigest() == file.sha256:
        return True
    log.warning("%s has the wrong checksum, and is fetched again", file.path)
    file.path.unlink(missing_ok=True)
    return False


def _download(file: PublicFile, mirror: str, scratch: Path) -> str:
    """Returns why the file is not in the cache, or nothing if it now is."""
    source = pooch.Pooch(
        scratch,
        base_url="",
        registry={file.sha256: f"sha256:{file.sha256}"},
        urls={file.sha256: f"{mirror.rstrip('/')}/{file.address}"},
        retry_if_failed=RETRIES,
    )
    try:
        arrived = Path(source.fetch(file.sha256, downloader=_get))
    except _Absent:
        return "the mirror does not have it (HTTP 404)"
    except _Throttled as error:
        (when,) = error.args
        advice = f"in {when} seconds" if when.isdigit() else f"after {when}" if when else "in half an hour"
        raise FetchError(
            f"{mirror} is limiting downloads (HTTP 429) at {file.collection}/{file.name}, so nothing "
            f"was run. Try again {advice}, or give data_mirror=URL or data_dir=DIR"
        ) from error
    except (requests.ConnectionError, requests.Timeout) as error:
        raise FetchError(
            f"cannot fetch {file.collection}/{file.name}, as {mirror} cannot be reached or stopped "
            "answering. If you are offline, give data_dir=DIR; otherwise try again, or give data_mirror=URL"
        ) from error
    except requests.HTTPError as error:
        return f"the mirror refused it ({str(error).partition(' for url')[0]})"
    except requests.RequestException:
        return f"the download was cut off, {RETRIES + 1} times"
    except ValueError:
        return f"the download was damaged (wrong SHA-256 checksum), {RETRIES + 1} times"
    write_atomically(file.path, arrived.read_bytes())
    arrived.unlink()
    return ""


def _get(url: str, target: str, source: Any) -> None:
    try:
        pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=2**16)(url, target, source)
    except requests.HTTPError as error:
        if error.response is not None and error.response.status_code == requests.codes.not_found:
            raise _Absent from error
        if error.response is not None and error.response.status_code == requests.codes.too_many_requests:
            raise _Throttled(error.response.headers.get("Retry-After", "").strip()) from error
        raise
