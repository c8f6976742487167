"""A cluster across real network stacks, none of which is this machine's own.

The client and the S3 server live in a hub, and the scheduler and each worker in a namespace that
is wired to it. The client's folder is hidden from all three.
"""

import json
import os
import shutil
import subprocess
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.pictures import box_hole, landscape, save
from tests.servers import s3_environment, started, wait_for

HOSTS = {"hub": "10.77.0.1", "scheduler": "10.77.0.2", "a": "10.77.0.3", "b": "10.77.0.4"}
SCHEDULER = f"tls://{HOSTS['scheduler']}:8786"
CERTIFICATES = Path(__file__).parents[2] / "jobs/certificates.sh"


def ip(line, check=True):
    return subprocess.run(["ip", *line.split()], check=check, capture_output=True).returncode == 0


@pytest.fixture
def inside():
    """The command that runs another in each namespace."""
    names = {host: f"scenefill-{uuid.uuid4().hex[:8]}-{host}" for host in HOSTS}
    hub = names["hub"]
    if not (shutil.which("ip") and shutil.which("openssl") and ip(f"netns add {hub}", check=False)):
        pytest.skip("network namespaces need root, iproute2 and openssl")
    try:
        ip(f"-n {hub} link add wire type bridge")
        for host, name in names.items():
            if name != hub:
                ip(f"netns add {name}")
                ip(f"-n {hub} link add name to-{host} type veth peer name wire netns {name}")
                ip(f"-n {hub} link set to-{host} master wire up")
            ip(f"-n {name} address add {HOSTS[host]}/24 dev wire")
            ip(f"-n {name} link set wire up")
            ip(f"-n {name} link set lo up")
        yield {host: ["ip", "netns", "exec", name] for host, name in names.items()}
    finally:
        for name in names.values():
            ip(f"netns delete {name}", check=False)


@pytest.mark.slow
def test_ingest_and_a_query_over_tls_with_the_database_on_s3(inside, tmp_path):
    home = tmp_path / "client"
    for seed in range(12):
        save(home / f"in/{seed}.jpg", landscape(seed))
    save(home / "query.png", landscape(100))
    save(home / "mask.png", box_hole((150, 200)))
    for name in ("tls", "stranger"):
        subprocess.run([CERTIFICATES, tmp_path / name], check=True, capture_output=True)
    plain = os.environ | s3_environment(f"http://{HOSTS['hub']}:5000")
    trusted = plain | {"DASK_CONFIG": str(tmp_path / "tls/dask.yaml")}
    hiding_home = ["sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', home]

    def client(*arguments, env=trusted):
        line = [*inside["hub"], sys.executable, *arguments]
        return subprocess.run(line, cwd=home, env=env, capture_output=True, text=True)

    def command(*arguments, **options):
        where = ["--db", "s3://photos/db", "--scheduler", SCHEDULER]
        return client("-m", "scenefill", *arguments, *where, **options)

    with ExitStack() as stack, (log := tmp_path / "log").open("w") as errors:
        server = ["-m", "moto.server", "-H", HOSTS["hub"], "-p", 5000]
        stack.enter_context(started(*server, prefix=inside["hub"], env=plain))
        for host in ("scheduler", "a", "b"):
            role = ["worker", SCHEDULER, "--nthreads", 1, "--no-nanny"]
            role = ["scheduler"] if host == "scheduler" else role
            line = ["-m", "dask", *role, "--host", HOSTS[host], "--no-dashboard"]
            prefix = inside[host] + hiding_home
            stack.enter_context(started(*line, prefix=prefix, env=trusted, stderr=errors))
        wait_for(lambda: log.read_text().count("Registered to") == 2)
        make_bucket = "import s3fs; s3fs.S3FileSystem().mkdir('photos')"
        wait_for(lambda: client("-c", make_bucket).returncode == 0)

        done = command("ingest", "in")
        assert "Added 12 photos" in done.stdout, done.stderr
        done = command("complete", "query.png", "--mask", "mask.png", "--out=out", "--preset=paper")
        assert done.returncode == 0, done.stderr
        results = json.loads((home / "out/query/results.json").read_text())["results"]
        assert {result["source"] for result in results} == set(map(str, home.glob("in/*")))

        # The stranger trusts the cluster, so that it is the scheduler that says no.
        shutil.copy(tmp_path / "tls/authority.pem", tmp_path / "stranger")
        for env in (plain, plain | {"DASK_CONFIG": str(tmp_path / "stranger/dask.yaml")}):
            done = command("search", "query.png", env=env)
            [error] = done.stderr.splitlines()
            assert done.returncode == 1 and "certificate" in error
        assert "CERTIFICATE_VERIFY_FAILED" in log.read_text()
