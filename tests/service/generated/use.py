"""Run by test_generated_clients.py, beside a package `generated` from openapi-python-client."""

import io
import sys

from generated import Client, models
from generated.api.create_a_job import create_backtest, create_batch, create_fit
from generated.api.jobs import get_job, get_job_items, get_job_table, get_job_table_parquet
from generated.types import File

COUNTS = [2, 4, 7, 5, 3, 1, 0, 2, 6, 9, 8, 4, 5, 2, 1, 1, 3, 6, 4, 3, 7, 11, 6, 4]
client = Client(sys.argv[1], raise_on_unexpected_status=True, httpx_args={"trust_env": False})
call = {"client": client, "prefer": "wait=60"}

series = models.Series(values=COUNTS, start="2023-01", frequency="P1M")
fit = create_fit.sync(body=models.FitRequest(series=series, horizon=2), **call)
assert [step.time for step in fit.result.forecast] == ["2025-01", "2025-02"]
again = models.FitRequest(series=series, model=fit.result.fitted_model)
assert create_fit.sync(body=again, **call).result.forecast[0].time == "2025-01"
assert isinstance(get_job.sync(fit.id, client=client), models.FitJob)

refused = create_fit.sync(body=models.FitRequest(series=[1, -2]), **call)
assert refused.errors[0].pointer == "/series/1"

panel = [models.NamedSeries(id="a", values=COUNTS), models.NamedSeries(id=2, values=[-1])]
batch = create_batch.sync(body=models.BatchRequest(series=panel), **call)
good, bad = get_job_items.sync(batch.id, client=client).items
assert isinstance(good.result, models.FitResult)
assert (bad.id, bad.error.status) == (2, 422)
[row] = get_job_table.sync(batch.id, "forecast", id_query="a", client=client)
assert row["median"] == good.result.forecast[0].median
assert get_job_table_parquet.sync(batch.id, "forecast", client=client).payload.read(4) == b"PAR1"

backtest = create_backtest.sync(body=models.BacktestRequest(series=panel, windows=2), **call)
assert len(get_job_items.sync(backtest.id, client=client).items[0].forecasts) == 2

text = "sold\n" + "\n".join(map(str, COUNTS))
body = models.CreateFitFilesBody(file=File(io.BytesIO(text.encode()), "sales.csv"))
upload = create_fit.sync(body=body, horizon=3, quantiles=[0.1, 0.9], **call)
assert upload.result.file.value_columns == ["sold"]
assert upload.result.forecast[2].quantiles.additional_keys == ["0.1", "0.9"]
