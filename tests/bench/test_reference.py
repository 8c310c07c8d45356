"""A folder's reference.csv, as spreadsheets and people write it."""

import pytest

from adacone_bench.experiments.suite import files_in


@pytest.fixture
def known(tmp_path):
    def read(text, encoding="utf-8", name="reference.csv"):
        (tmp_path / "mill.lp").touch()
        (tmp_path / name).write_bytes(text.encode(encoding))
        return files_in(tmp_path)[0].known

    return read


@pytest.mark.parametrize(
    "arguments",
    [
        ["file,status,objective\nmill.lp,optimal,-7.75\n"],
        ["file;status;objective\r\nmill.lp;optimal;-7,75\r\n;;\r\n", "utf-8-sig"],
        ["sep=;\nfile;status;objective;note\nmill.lp;optimal;-7,75E+00;vérifié", "cp1252"],
        ["file\tstatus\tobjective\r\nmill.lp\toptimal\t-7.75\r\n", "utf-16"],
        ['Our answers,,\r\rFile, Status ,Objective\r./mill.lp, Optimal ,"−7,75"\r', "utf-8", "Reference.CSV"],
    ],
    ids=["plain", "semicolons", "a Windows code page", "tabs in UTF-16", "typed"],
)
def test_every_form_gives_the_same_answer(known, caplog, arguments):
    assert known(*arguments) == {"status": "optimal", "objective": -7.75, "tolerance": 1e-6}
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,result\nmill.lp,optimal", "the columns file and status"),
        ("file,status,objective\nmill.lp,optimal,7,75", "line 2 has more cells"),
        ('file,status,objective\nmill.lp,optimal,"7,750"', "line 2: the objective '7,750'"),
        ("file;status;objective\nmill.lp;optimal;1.007,5", "line 2: the objective '1.007,5'"),
        ("file,status,objective\nmill.lp,optimal,nan", "line 2: the objective 'nan'"),
        ("file,status\nmill.lp,optimal\nmill.lp,unbounded", "line 3 gives a second"),
    ],
)
def test_what_could_be_misread_is_refused(known, text, cause):
    with pytest.raises(ValueError, match=f"reference.csv cannot be read: .*{cause}"):
        known(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,status\nmil.lp,optimal", "line 2 names 'mil.lp'"),
        ("file,status\nmill.lp,solved", "line 2 has the status 'solved'"),
        ("file,status,objective value\nmill.lp,optimal,1", "no column objective"),
        ("file,status\n", "no line below its header"),
    ],
)
def test_what_checks_no_answer_is_warned_of(known, caplog, text, cause):
    assert (known(text) or {}).get("objective") is None
    assert cause in caplog.text
