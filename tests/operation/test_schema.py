import os
import subprocess
import sys
from pathlib import Path

from tests.support.processes import serving
from tests.support.stack import until

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# The phase "coverage" tries the edges of every filter of every list, and takes over a quarter of an hour.
PHASES = os.environ.get("SCHEMATHESIS_PHASES", "fuzzing")


def test_schemathesis_finds_no_server_error_and_no_mismatch(embedded):
    with serving(embedded.home, "demo") as server:
        until(embedded.client(server.url).is_idle)
    # With Redis and no worker, the hundreds of jobs that the requests start stay queued, and take no time.
    embedded.start_redis()
    with serving(embedded.home, BETASPAN_API_REQUESTS_PER_MINUTE="1000000", **embedded.settings) as server:
        headers = embedded.client(server.url).headers
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{server.url}/api/schema/",
            "--checks",
            CHECKS,
        ]
        command += ["--header", f"Authorization: {headers['Authorization']}", "--phases", PHASES]
        command += ["--max-examples", "5", "--seed", "1", "--suppress-health-check", "all", "--request-timeout", "120"]
        # It would revoke its own token, and then test nothing.
        command += ["--exclude-path-regex", "users/.*/token/|/tokens/.+", "--no-color", "--generation-database", "none"]
        done = subprocess.run(command, cwd=embedded.home, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-100_000:]
