"""The same model, as editors, operating systems and archivers leave it."""

import bz2
import gzip
import lzma
import pickle

import pytest
from files.samples import EVERY_SAMPLE, MPS, SAMPLES

import adacone
from adacone import ReadError
from adacone._files import limits

pytestmark = pytest.mark.filterwarnings("error")
every_format = pytest.mark.parametrize(("kind", "text"), EVERY_SAMPLE.items(), ids=EVERY_SAMPLE)

SAVED = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "padded": lambda text: "  " + text.replace("\n", "  \n  "),
    "Ctrl-Z": lambda text: text + "\x1a",
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in parts": lambda text: gzip.compress(text[:50].encode()) + gzip.compress(text[50:].encode()),
    "gzipped UTF-16": lambda text: gzip.compress(text.encode("utf-16")),
}


@every_format
@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_saved_forms_read_like_the_clean_file(parse, kind, text, save):
    assert parse(save(text), f"m.{kind}") == parse(text, f"m.{kind}")


@every_format
@pytest.mark.parametrize("name", ["my model é.{KIND}", "m.{KIND}.GZ", "m.txt", "m", "wrong.lp"])
def test_the_name_does_not_matter(parse, kind, text, name):
    assert parse(text, name.format(KIND=kind.upper())) == parse(text, f"m.{kind}")


@pytest.mark.parametrize("kind", ["mps", "lp"])
@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_accented_names(parse, kind, encoding):
    data = SAMPLES[kind].replace("link", "größ").encode(encoding)
    assert parse(data, f"m.{kind}")["row_names"] == ("cap", "größ", "mix")


@every_format
@pytest.mark.parametrize("packed", [False, True])
def test_every_truncation_is_refused(parse, kind, text, packed):
    data = gzip.compress(text.encode()) if packed else text.rstrip("} \n").encode()
    # CBF and SDPA have no end mark. A cut that leaves a valid file gives a warning, which is an error here.
    # QPS is MPS up to its last section, so its cuts start there.
    for size in range(len(MPS) - 20 if kind == "qps" and not packed else 0, len(data)):
        with pytest.raises((ReadError, UserWarning) if kind.endswith(("cbf", "dat-s", "dat")) else ReadError):
            parse(data[:size], f"m.{kind}")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"* only\n\n", "empty"),
        (b"<html>404</html>", "unknown format"),
        (MPS.encode().replace(b"RHS", b"\0\0\0"), "line 16: a NUL byte"),
        (MPS.encode("utf-16")[:-1], "UTF-16.* truncated"),
        (gzip.compress(MPS.encode())[:-8] + bytes(8), "gzip data is damaged"),
        (bz2.compress(MPS.encode()), "bzip2"),
        (lzma.compress(MPS.encode()), "xz"),
        (b"NAME AFIRO\n 28 32 88 0 0\n", "emps"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_model_is_named(parse, data, message):
    with pytest.raises(ReadError, match=message) as caught:
        parse(data, "download")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_gzip_bomb_is_refused_before_it_is_unpacked(parse):
    with pytest.raises(ReadError, match="over 200 times its size"):
        parse(gzip.compress(b" " * 2**24) * 1000, "m.mps.gz")


@pytest.mark.parametrize("save", [bytes, gzip.compress])
def test_the_size_limit_counts_unpacked_text(parse, monkeypatch, save):
    monkeypatch.setattr(limits, "MAX_BYTES", len(MPS) - 1)
    with pytest.raises(ReadError, match="larger than the limit"):
        parse(save(MPS.encode()), "m.mps")


def test_lines_are_counted_across_a_large_file(parse):
    with pytest.raises(ReadError, match="line 30007: unknown row type"):
        parse(("*" * 99 + "\n") * 30000 + MPS.replace(" G ", " Q "), "m.mps")


def test_a_missing_file_is_an_os_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        adacone.read(tmp_path / "absent.mps")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.mps", "ROWS\n N cost\nCOLUMNS\n x cost 1\nEND"),
        ("m.dat-s", "1\n1\n1\n1.0\n1 1 1 1"),
        ("m.cbf", "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nOBJAC"),
    ],
)
def test_a_bad_last_line_is_called_truncated_only_without_its_line_end(parse, name, text):
    with pytest.raises(ReadError, match="truncated"):
        parse(text, name)
    with pytest.raises(ReadError, match=r"^(?!.*looks truncated)"):
        parse(text + "\n", name)
