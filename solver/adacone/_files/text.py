"""From the bytes on disk to text with plain line ends."""

import codecs
import gzip
import io
import os
import zlib
from contextlib import suppress
from pathlib import Path

from adacone._files import limits
from adacone._files.errors import Fault

_CHUNK = 2**20
_GZIP = b"\x1f\x8b"
_OTHER_ARCHIVES = {b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd"}
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def load(path: Path) -> str:
    """The file's text, unpacked and decoded, with every line end as a line feed."""
    with path.open("rb") as file:
        _check_size(os.fstat(file.fileno()).st_size)
        data = _drain(file)
    if data.startswith(_GZIP):
        data = _unpack(data)
    for magic, kind in {**_OTHER_ARCHIVES, _GZIP: "gzip inside gzip"}.items():
        if data.startswith(magic):
            raise Fault(f"the file is packed with {kind}; unpack it first (only plain gzip is read directly)")
    text = _decode(data)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if (nul := text.find("\0")) >= 0:
        raise Fault("a NUL byte: this is not a text file, or it is damaged", text.count("\n", 0, nul) + 1)
    # DOS ended text with Ctrl-Z; pasting files together leaves byte-order marks inside.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _check_size(size: int) -> None:
    if size > limits.MAX_BYTES:
        raise Fault(f"the text is larger than the limit of {limits.MAX_BYTES / 2**30:g} GiB")


def _drain(stream: io.BufferedIOBase, packed: io.BytesIO | None = None) -> bytearray:
    data = bytearray()
    while chunk := stream.read(_CHUNK):
        data += chunk
        _check_size(len(data))
        if packed and len(data) > max(limits.RATIO_FREE_BYTES, limits.MAX_RATIO * packed.tell()):
            cause = f"the gzip data unpacks to over {limits.MAX_RATIO} times its size"
            raise Fault(f"{cause}, which is past the limit; if it really is a model, unpack it first")
    return data


def _unpack(data: bytearray) -> bytearray:
    packed = io.BytesIO(data)
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            return _drain(stream, packed)
    except EOFError:
        raise Fault("the gzip data ends early: the file is truncated") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise Fault(f"the gzip data is damaged ({error})") from None


def _decode(data: bytearray) -> str:
    for encoding in _WIDE_ENCODINGS:
        if _is_wide(data, encoding):
            try:
                return data.decode(encoding)
            except UnicodeDecodeError as error:
                raise Fault(f"the {encoding.upper()} text is truncated or damaged ({error.reason})") from None
    if data.startswith(codecs.BOM_UTF8):
        del data[: len(codecs.BOM_UTF8)]
    # Keywords and numbers are ASCII, so a wrong guess at a code page can change only how names are spelt.
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    return data.decode("latin-1")


def _is_wide(data: bytearray, encoding: str) -> bool:
    """Whether the text opens with this encoding's byte-order mark, or with an ASCII character in it."""
    width = len(" ".encode(encoding))
    first = data[:width].decode(encoding, errors="replace")
    return first == "\ufeff" or "\0" < first < "\x7f"
