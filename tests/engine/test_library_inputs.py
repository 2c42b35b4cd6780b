import numpy as np
import pandas as pd
import pytest

import inar_engine
from tests.samples import B


def test_the_library_takes_what_numpy_and_pandas_users_have():
    plain = inar_engine.fit([*B, None, *B], "p-inar").log_likelihood
    masked = np.ma.masked_equal([*B, 999, *B], 999)
    for series in masked, pd.Series([*B, None, *B], dtype="Int64"), iter([*B, np.nan, *B]):
        assert inar_engine.fit(series, "p-inar").log_likelihood == plain
    frame = pd.DataFrame({"x": np.arange(len(B)) % 3})
    assert "coef_x" in inar_engine.fit(B, covariates=frame, periods=12).parameters
    for series, covariates in (["3"] * 20, None), (B, frame.to_numpy()):
        with pytest.raises(inar_engine.InputError):
            inar_engine.fit(series, covariates=covariates)
