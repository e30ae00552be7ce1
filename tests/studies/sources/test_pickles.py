import pickle

import numpy as np
import pytest

from mcmot_lib import InputError
from mcmot_lib.studies.sources.pickles import load_arrays

ARRAYS = pickle.dumps([np.array([1.0, 2.0]), np.array([3])], protocol=3)


@pytest.mark.parametrize("module", [b"numpy.core", b"numpy._core"])
def test_arrays_pickled_by_numpy_1_or_2_load(module):
    loaded = load_arrays(ARRAYS.replace(b"numpy._core", module), "a.pickle")
    assert [array.tolist() for array in loaded] == [[1, 2], [3]]


def test_a_pickle_cannot_call_a_function(tmp_path):
    class Touches:
        def __reduce__(self):
            return open, (str(tmp_path / "touched"), "w")

    with pytest.raises(InputError, match="asks for .*open"):
        load_arrays(pickle.dumps([Touches()]), "a.pickle")
    assert not (tmp_path / "touched").exists()


@pytest.mark.parametrize("held", [{"a": 1}, [[1.0]], "text", np.array(["a"]), np.array([None])])
def test_anything_but_arrays_of_numbers_is_refused(held):
    with pytest.raises(InputError, match="a.pickle holds something other"):
        load_arrays(pickle.dumps(held, protocol=4), "a.pickle")


@pytest.mark.parametrize("content", [b"", ARRAYS[:40], b"<html>Not found</html>"])
def test_a_damaged_pickle_is_refused(content):
    with pytest.raises(InputError, match="not a pickle"):
        load_arrays(content, "a.pickle")
