import subprocess
import sys
from pathlib import Path

import pytest
from openapi_spec_validator import validate

from service.api.catalogue import Catalogue
from service.api.routes.submit import JOB_MODELS
from tests.stack import bearer
from worker.kinds import KINDS


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


def test_the_document_is_valid_and_fit_for_generators(document):
    validate(document)
    for name, schema in document["components"]["schemas"].items():
        assert name.isalnum()
        assert schema["title"] == name  # A generator names its classes by their titles.
    assert "HTTPValidationError" not in document["components"]["schemas"]
    for path in document["paths"].values():
        for operation in path.values():
            assert operation["summary"]
            assert operation["operationId"].isidentifier()
            for status, response in operation["responses"].items():
                schemas = [media["schema"] for media in response.get("content", {}).values()]
                assert status in ("204", "304") or (schemas and all(schemas)), operation[
                    "operationId"
                ]


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_every_example_runs_and_gives_the_documented_job(client, document, kind):
    path = f"/v1/{kind.route}"
    content = document["paths"][path]["post"]["requestBody"]["content"]
    replies = [client.post(path, json=content["application/json"]["example"])]
    if "text/csv" in content:
        replies.append(client.post(path, content=content["text/csv"]["example"]))
    for reply in replies:
        job = JOB_MODELS[kind.name].model_validate_json(reply.text)
        assert job.status == "succeeded"


def test_the_catalogue_is_as_documented(client):
    served = client.get("/v1/models").json()
    assert Catalogue.model_validate(served).model_dump() == served


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(start_service, tmp_path):
    # Small ceilings keep each generated job short.
    service = start_service(api_keys="key", max_job_seconds=1, max_result_bytes=2**22)
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"),
        *("--header", f"Authorization: {bearer('key')['Authorization']}"),
        *("--seed", "1", "--max-examples", "15", "--phases", "examples,fuzzing", "--no-shrink"),
        *("--generation-database", "none", "--suppress-health-check", "all"),
        "--checks",
        "not_a_server_error,status_code_conformance,content_type_conformance,"
        "response_headers_conformance,response_schema_conformance",
    ]
    run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=600)
    assert run.returncode == 0, run.stdout[-5_000:] + run.stderr
