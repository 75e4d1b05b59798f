"""Requests made up from the OpenAPI document, valid and not."""

import os
import subprocess
import sys

CHECKS = "not_a_server_error,response_schema_conformance"


def test_schemathesis_finds_no_server_error_and_no_answer_off_its_schema(api, tmp_path):
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{api.url}/openapi.json"]
    command += [f"--checks={CHECKS}", "--max-examples=10"]
    command += ["--seed=1", "--suppress-health-check=all", "--request-timeout=120"]
    env = {**os.environ, "no_proxy": "127.0.0.1"}
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
