"""Tables of made-up runs, for the harness's tests."""

from adacone_bench import table
from adacone_bench.records import Row


def to_table(rows):
    return table.to_table([Row(**row) for row in rows])
