"""The LP files that programs write are read in bulk, which is what makes reading them quick."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adacone._files.lp import tokens, vocabulary

# The opening, a term, a square, a row, a bound and an integer, each for the number k.
STYLES = {
    "HiGHS": (
        "min\n obj:",
        " +2 c{k}",
        " +1 c{k} * c{k}",
        " r{k}: -1\n c{k} +3 c0 <= +4\n",
        " 1 <= c{k}\n",
        " c{k}\n",
    ),
    "Gurobi": (
        "\\ LP format - for model browsing\nMinimize\n",
        " + 2 x[{k},a]",
        " + x[{k},a] ^2",
        " c[{k}]: - x[{k},a] + 3 x[0,a] <= 4\n",
        " x[{k},a] >= 1\n",
        " x[{k},a]",
    ),
    "Pyomo": (
        "min\nobj:\n",
        "+2 x({k})\n",
        "+1 x({k}) ^ 2\n",
        "c_u_{k}_:\n-1 x({k})\n+3 x(0)\n<= 4\n\n",
        "   1 <= x({k}) <= +inf\n",
        "  x({k})\n",
    ),
}


@pytest.mark.parametrize("style", STYLES)
def test_the_grammar_sees_as_many_tokens_of_a_long_file_as_of_a_short_one(parse, monkeypatch, style):
    opening, *parts = STYLES[style]
    take, taken = tokens.Tokens.take, {}
    for n in (5, 200):
        seen = taken[n] = []
        monkeypatch.setattr(tokens.Tokens, "take", lambda self, seen=seen: seen.append(1) or take(self))
        costs, squares, rows, bounds, integers = ("".join(p.format(k=k) for k in range(n)) for p in parts)
        text = f"{opening}{costs} + [ {squares} ] / 2\nst\n{rows}bounds\n{bounds}gen\n{integers}\nend\n"
        stated = parse(text, "m.lp", relax_integers=True)
        assert (stated["c"], stated["lower"], stated["row_upper"]) == ([2] * n, [1] * n, [4] * n)
        assert (stated["A"][-1], stated["P"][-1]) == ([3, *[0] * (n - 2), -1], [*[0] * (n - 1), 1])
    assert len(taken[5]) == len(taken[200])


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["", "a" * 7, "a" * 16, "a" * 255, "a" * 300]),
            st.text("ab\x01é€", max_size=2) | st.text("ab", max_size=2),
            st.sampled_from([" ", "\n", "\t ", "\x1c", "\xa0"]),
        ).map("".join)
    )
)
def test_the_vocabulary_gives_back_every_word(pieces):
    text = f"\n{''.join(pieces)}\n"
    split = vocabulary.split(text)
    listed = split.vocabulary.split()
    assert [listed[entry] for entry in split.entries] == text.split()
    assert [text[start:end] for start, end in zip(split.starts, split.ends, strict=True)] == text.split()


def test_a_repeated_word_is_listed_once():
    assert (
        vocabulary.split("\n" + "a_name_of_many_bytes " * 50 + "\n").vocabulary == "\na_name_of_many_bytes\n"
    )
