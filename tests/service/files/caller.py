"""Files sent to the running service, and what comes of them."""

from pathlib import Path

import pytest

from tests.stack import ended, pages, problem

INPUTS = Path(__file__).parent / "inputs"


def given(number):
    """One of the made-up files, each of which stands for a kind."""
    (path,) = INPUTS.glob(f"{number}*")
    return path.read_bytes()


def cases(*rows):
    """A test's parameters, named by their number since a file would make a long name."""
    return [pytest.param(*row, id=str(number)) for number, row in enumerate(rows)]


class Caller:
    def __init__(self, client):
        self.client = client

    def job(self, route, file, query=""):
        reply = self.client.post(
            f"/v1/{route}?{query}", content=file, headers={"Prefer": "wait=30"}
        )
        assert reply.status_code in (200, 202), reply.text
        job = ended(self.client, reply.json()["id"])
        assert job["status"] == "succeeded", job["error"]
        return job

    def fit(self, file, query=""):
        return self.job("fits", file, query)["result"]

    def batch(self, file, query=""):
        """The result, and that of each series by its id."""
        job = self.job("batches", file, f"include=residuals&{query}")
        items = list(pages(self.client, f"/v1/jobs/{job['id']}/items"))
        assert [item["error"] for item in items] == [None] * len(items)
        return job["result"], {item["id"]: item["result"] for item in items}

    def asks(self, file, query="", route="fits"):
        """The refusal's message, and its choices by option."""
        found = problem(self.client.post(f"/v1/{route}?{query}", content=file), 422)
        return found["detail"], {each["option"]: each["values"] for each in found["choices"]}


def warned(result):
    return " ".join(warning["message"] for warning in result["warnings"])


def observed(result):
    return result["residuals"]["observed"]


def total(result):
    return sum(filter(None, observed(result)))


def ahead(result, field="time"):
    return [step[field] for step in result["forecast"]]
