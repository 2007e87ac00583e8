import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array, csr_array

from locmodel.errors import InputError
from locmodel.io.model_file.travel import read_travel
from locmodel.travel import Matrix
from tests.travel.helpers import named

INF = np.inf
DEMAND, SITES = named("01", "02"), named("a", "b", "c")
TABLE = [[1.5, 0, INF], [4, 5, 6]]
LONG = {"demand": "from", "site": "to", "value": "minutes"}


def table_of(matrix, demand=DEMAND, sites=SITES):
    return matrix._costs(demand, sites).dense().tolist()


def test_an_array_is_copied_and_nan_is_unreachable():
    array = np.array([[1.5, 0, np.nan], [4, 5, 6]])
    matrix = Matrix(array, unit="Minutes")
    assert np.isnan(array[0, 2])
    array[1] = 0
    assert (table_of(matrix), matrix._costs(DEMAND, SITES).unit) == (TABLE, "min")


def test_a_frame_is_matched_by_ids_and_by_order_where_it_has_none():
    frame = pd.DataFrame(TABLE, ["01", "02"], ["a", "b", "c"]).assign(spare=9)
    assert table_of(Matrix(frame.iloc[::-1, ::-1])) == TABLE
    assert table_of(Matrix(frame.reset_index(drop=True)), named(1, 2)) == TABLE
    assert table_of(Matrix(pd.DataFrame(TABLE)), named(1, 0)) == TABLE[::-1]


def test_only_stored_entries_of_a_sparse_array_are_reachable():
    stored = csr_array(([0.0, 1.5, 4, 5, 6], [1, 0, 0, 1, 2], [0, 2, 5]))
    assert table_of(Matrix(stored)) == TABLE
    assert stored.indices[0] == 1


def test_a_place_that_a_table_lacks_is_unreachable_and_named():
    costs = Matrix(pd.DataFrame(TABLE, ["01", "02"], ["a", "b", "c"]))._costs(
        named("02", "03"), named("z", "b")
    )
    assert costs.dense().tolist() == [[INF, 5], [INF, INF]]
    assert [warning.split(": ")[1] for warning in costs.warnings] == ["03.", "z."]


@pytest.mark.parametrize(
    ("array", "demand", "message"),
    [
        (np.transpose(TABLE), DEMAND, "transposed"),
        ([1, 2], DEMAND, "shape"),
        ([[1, 2, 3], [1, -2, 3]], DEMAND, "negative value, -2, in row 2, column 2"),
        ([["x"]], DEMAND, "numbers only"),
        (coo_array(([1, 2], ([0, 0], [1, 1]))), DEMAND, "twice"),
        (pd.DataFrame(TABLE, ["01", "01"]), DEMAND, "more than one row for 01"),
        (pd.DataFrame(TABLE, ["01", "2"]), DEMAND, "'2' where the demand points have '02'"),
        (pd.DataFrame(TABLE, ["01", "02"], ["A", "B", "C"]), DEMAND, "'A' where the sites have 'a'"),
        (pd.DataFrame(TABLE, ["0", "1"]), named(1, 2), "from 0"),
        (pd.DataFrame(TABLE, ["01", "02"], ["a", "b", "c"]).T, DEMAND, "swapped"),
    ],
)
def test_faulty_matrices_are_refused(array, demand, message):
    with pytest.raises(InputError, match=message):
        table_of(Matrix(array), demand)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("from,to,minutes\n02,c,6\n01,a,1.5\n01,b,0\n02,a,4\n02,b,5\n02,b,5\n", LONG),
        ("FROM;To;Minutes\n02;c;6\n01;a;1,5\n01;b;0\n02;a;4\n01;c;NA\n02;b;5\n", LONG),
        ("id,c,a,b\n02,6,4,5\n01,,1.5,0\n", {}),
        (";a;b;c\n01;1,5;0;inf\n02;4;5;6\n", {}),
        ("1.5,0,inf\n4,5,6\n", {}),
    ],
)
def test_long_and_wide_files(tmp_path, text, keys):
    (tmp_path / "m.csv").write_text(text, "utf-8")
    assert table_of(read_travel({"matrix": "m.csv", **keys}, tmp_path)) == TABLE


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("from,to,minutes\n01,a,1\n01,a,2\n", LONG, "different values.*01 to a"),
        ("from,to,minutes\n01,a,1\n01,b,-1\n", LONG, "row 3.*negative"),
        ("from,to,minutes\n01,a,1\n,b,1\n", LONG, "row 3.*empty"),
        ("from,to,minutes\n01,a,1\n01,b,2\n", {}, "demand, site and value"),
        ("from,to,minutes\n01,a,1\n", {"demand": "from"}, "needs 'site'"),
        ("id,a,b,c\n01,1,far,3\n02,1,2,3\n", {}, "row 2, column 'b' has 'far'"),
        ("id,a,b,c\n", {}, "no values"),
    ],
)
def test_faulty_files_are_refused(tmp_path, text, keys, message):
    (tmp_path / "m.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read_travel({"matrix": "m.csv", **keys}, tmp_path)
