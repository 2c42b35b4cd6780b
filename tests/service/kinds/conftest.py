import json

import pytest

from worker.kinds import KINDS
from worker.schemas.items import Item


def hold_to_schema(schema, document):
    """Every field is described, of the described type, and present."""
    parsed = schema.model_validate_json(json.dumps(document), strict=True)
    assert parsed.model_dump(mode="json", exclude_unset=True) == document


class Jobs:
    """Runs jobs through the real service, and holds every result to its schema."""

    def __init__(self, client):
        self.client = client

    def post(self, kind, body):
        return self.client.post(
            f"/v1/{KINDS[kind].route}", json=body, headers={"Prefer": "wait=60"}, timeout=70
        )

    def run(self, kind, **body):
        reply = self.post(kind, body)
        assert reply.status_code == 200, reply.text
        job = reply.json()
        hold_to_schema(KINDS[kind].result, job["result"])
        return job

    def result(self, kind, **body):
        return self.run(kind, **body)["result"]

    def fit(self, series, model="auto", **options):
        return self.result("fit", series=series, model=model, **options)

    def refusal(self, kind, **body):
        """The faults of a request that was refused before any job was made."""
        reply = self.post(kind, body)
        assert reply.status_code == 422, reply.text
        assert not reply.json().get("job_id")
        return {error["pointer"]: error["detail"] for error in reply.json()["errors"]}

    def items(self, job):
        page = self.client.get(f"/v1/jobs/{job['id']}/items", params={"limit": 1000}).json()
        assert page["next_cursor"] is None
        for item in page["items"]:
            hold_to_schema(Item, item)
        return page["items"]

    def table(self, job, name):
        reply = self.client.get(f"/v1/jobs/{job['id']}/tables/{name}")
        assert reply.status_code == 200, reply.text
        return reply.json()


@pytest.fixture(scope="session")
def jobs(client):
    return Jobs(client)
