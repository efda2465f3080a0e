"""A warranty chart, in the forms in which spreadsheets hold it."""

import io

import numpy as np
import pandas as pd
import pytest

import burrmodels as bm

SHIPPED = [100, 140, 150]
RETURNS = [[3, 3, 5], [np.nan, 2, 4], [np.nan, np.nan, 4]]
# Counted by hand: the returns at each age, then the survivors of the lot of that age.
ROWS = [[1, 1, 9], [1, 0, 146], [2, 1, 7], [2, 0, 134], [3, 1, 5], [3, 0, 89]]


def chart(lots, columns, returns=RETURNS):
    return pd.Series(SHIPPED, lots), pd.DataFrame(returns, lots, columns)


def rows(*arguments):
    return bm.from_nevada(*arguments).to_numpy(float).tolist()


MONTHS = pd.period_range("2025-11", periods=4, freq="M")


@pytest.mark.parametrize("wait", [0, 1], ids=["returns in the month of shipment", "from the next"])
@pytest.mark.parametrize(
    "labels",
    [
        MONTHS,
        MONTHS.to_timestamp(),
        MONTHS.to_timestamp(how="end").normalize(),
        *(MONTHS.strftime(form) for form in ("%b-%y", "%B %Y", "%Y-%m", "%m/%Y", "%b", "%Y%m")),
        *(MONTHS.strftime(form) for form in ("%m/01/%Y", "01.%m.%Y", "%YM%m", "%y-%b")),
        pd.period_range("2025Q3", periods=4, freq="Q").astype(str),
        pd.date_range("2025-12-22", periods=4, freq="7D"),
    ],
    ids=lambda labels: str(labels[0]),
)
def test_headers_of_every_kind(labels, wait):
    assert rows(*chart(labels[:3], labels[wait : wait + 3])) == ROWS


@pytest.mark.parametrize(
    "returns",
    [
        RETURNS,
        np.nan_to_num(RETURNS),
        [[3, 3, 5], [2, 4], [4]],
        [["3", "3", "5"], ["", 2, 4], ["-", None, 4]],
        pd.DataFrame(RETURNS).astype("Int64"),
    ],
)
def test_blanks_of_every_kind(returns):
    assert rows(SHIPPED, returns) == ROWS


def test_a_sheet_is_read_and_left_as_it_was():
    text = "lot,shipped,Dec-25,Jan-26,Feb-26\nNov-25,100,3,3,5\nDec-25,140,,2,4\nJan-26,150,,,4"
    sheet = pd.read_csv(io.StringIO(text), index_col="lot")
    before = sheet.copy()
    returns = sheet.drop(columns="shipped")
    assert rows(sheet[["shipped"]], returns) == ROWS
    assert rows(sheet["shipped"].iloc[::-1], returns.iloc[[1, 0, 2], ::-1]) == ROWS
    assert sheet.equals(before)


@pytest.mark.parametrize("months", [MONTHS, MONTHS.strftime("%m/01/%Y")], ids=["dates", "text"])
def test_a_lot_without_returns_and_a_month_without_a_lot(months):
    shipped, returns = chart(months[:3], months[1:])
    without = returns.drop(months[1])
    expected = [[1, 1, 7], [1, 0, 146], [2, 1, 3], [2, 0, 140], [3, 1, 5], [3, 0, 89]]
    assert rows(shipped, without) == expected
    assert rows(shipped.drop(months[1]), without) == [*expected[:3], *expected[4:]]


def test_returns_as_intervals():
    table = bm.from_nevada(SHIPPED, RETURNS, intervals=True)
    assert table.to_numpy().tolist()[:3] == [[0, 1, 9], [1, np.inf, 146], [1, 2, 7]]


@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (0, 1, 98, "lot '2025-11' and column '2026-01', brings the lot's returns to 101"),
        (2, 0, 1, "lot '2026-01' and column '2025-12', is 1, before that lot was shipped"),
        (1, 2, -1, "lot '2025-12' and column '2026-02', is -1"),
        (1, 2, 2.5, "is 2.5. Give a whole number"),
        (1, 2, "n/a", "is 'n/a'"),
    ],
)
def test_an_impossible_cell_is_named(row, column, value, message):
    shipped, returns = chart(MONTHS[:3], MONTHS[1:])
    returns = returns.astype(object)
    returns.iloc[row, column] = value
    with pytest.raises(ValueError, match=message):
        bm.from_nevada(shipped, returns)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s, r: (s, r.assign(Total=1)), "'Total' is no period"),
        (lambda s, r: (s, r.iloc[:, [0, 2]]), "lacks a period|no whole number of periods"),
        (lambda s, r: (s, r.reindex(columns=MONTHS[1:].union(MONTHS + 2))), "yet to come"),
        (lambda s, r: (s, pd.concat([r, r.sum().to_frame("Total").T])), "Leave it out"),
        (lambda s, r: (s.iloc[:2], r), "which shipped lacks"),
        (lambda s, r: (SHIPPED[:2], r), "2 lots, but returns has 3"),
        (lambda s, r: (s.where(s > 100), r), "shipped is blank for lot '2025-11'"),
        (lambda s, r: (s, r.iloc[[0, 0, 1]]), "twice"),
    ],
)
def test_a_wrong_chart_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        bm.from_nevada(*change(*chart(MONTHS[:3], MONTHS[1:])))


def test_a_stray_return_in_the_month_of_shipment_is_pointed_out():
    returns = [[1, 9, 9, 9], [0, 0, 9, 9], [0, 0, 0, 9]]
    with pytest.warns(UserWarning, match="Only 1 returned in the period of shipment"):
        bm.from_nevada(*chart(MONTHS[:3], MONTHS, returns))


@pytest.mark.parametrize("first", [0, 1])
def test_a_lot_after_the_last_column_is_not_taken_for_the_earliest(first):
    months = MONTHS.strftime("%m/01/%Y")
    returns = pd.DataFrame([[3, 5]], months[1:2], months[1:3])
    with pytest.raises(ValueError, match="'02/01/2026' cannot be placed"):
        bm.from_nevada(pd.Series(100, months[first:]), returns)
