"""Logs in workbooks."""

import datetime

import pytest
import xlsxwriter

HEADER = ["date", "maize [t/d]", "slurry [m3/d]", "tomato [m3/d]", "biogas [Nm3/d]", "ch4_share"]
ROWS = [
    [datetime.date(2024, 1, 1 + d), 8.125 + d % 3, 60, 24, 2800 + 70 * (d % 5), 0.5]
    for d in range(30)
]
JOB = """
digester = "full-scale"
[calibrate]
log_rows = "periods"
parameters = ["k6"]
starts = 1
"""


def as_text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def calibrate(codigest, tmp_path):
    def run(file, *sets, expect=0):
        (tmp_path / "job.toml").write_text(f'{JOB}log.file = "{file}"')
        options = ["--overwrite", *(f"--set=calibrate.log.{s}" for s in sets)]
        return codigest(
            "calibrate", "job.toml", "-o", "o.toml", *options, cwd=tmp_path, expect=expect
        )

    return run


@pytest.mark.parametrize("options", [{}, {"constant_memory": True, "date_1904": True}])
def test_a_workbook_is_the_same_as_its_text(calibrate, tmp_path, options):
    """With shared or inline strings, two sheets of data among others, formulas, and formats."""
    with xlsxwriter.Workbook(tmp_path / "log.xlsx", options) as book:
        day, percent, flow = (
            book.add_format({"num_format": code}) for code in ("dd/mm/yy", 9, '0.0 "m3/d"')
        )
        book.add_worksheet("Notes").write(0, 0, "Ask the day shift")
        feed, gas, old = (book.add_worksheet(name) for name in ("Feed", "Gas & lab", "Old"))
        old.hide()
        old.write_row(0, 0, HEADER)
        old.write_row(1, 0, ["2024-01-09", 1, 1, 1, 1, 1])
        feed.merge_range(0, 1, 0, 4, "Digester 1")
        feed.write_row(2, 1, HEADER[:4])
        gas.write_row(0, 0, ["time", *HEADER[4:]])
        for r, row in enumerate(ROWS):
            feed.write_datetime(r + 3, 1, row[0], day)
            feed.write_row(r + 3, 2, row[1:4])
            feed.write(r + 3, 7, "a note beside the table")
            gas.write_datetime(r + 1, 0, row[0], day)
            gas.write_formula(r + 1, 1, f"={row[4] / 2}*2", flow, row[4])
            gas.write(r + 1, 2, row[5], percent)
    (tmp_path / "log.csv").write_text(as_text([HEADER, *ROWS]))
    done = calibrate("log.xlsx", expect=0)
    assert done.stdout == calibrate("log.csv", expect=0).stdout
    assert '"Feed", "Gas & lab" are read together' in done.stderr
    assert "nothing to fit" in calibrate("log.xlsx", "sheet=Feed", expect=2).stderr
    assert 'did you mean "Feed"' in calibrate("log.xlsx", "sheet=Fead", expect=2).stderr


def test_a_damaged_workbook_is_named(calibrate, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(4, 0, ["2024-01-01", "eight"])
    assert 'log.xlsx:5: maize: "eight"' in calibrate("log.xlsx", expect=2).stderr
    whole = (tmp_path / "log.xlsx").read_bytes()
    at = whole.index(b"worksheets/sheet1.xml") + 60
    for damaged in (whole[: len(whole) // 2], whole[:at] + bytes(8) + whole[at + 8 :]):
        (tmp_path / "log.xlsx").write_bytes(damaged)
        assert "log.xlsx: is a damaged workbook" in calibrate("log.xlsx", expect=2).stderr
