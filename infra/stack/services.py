"""How each service is started. Every function returns the variables with which a client reaches it."""

import os
import secrets
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path
from typing import Any

from infra.stack.processes import Processes, StackError, free_ports

BUCKET = "neurofold"
Environment = dict[str, str]
RAY_NODES, RAY_ATTEMPTS = Path(__file__).with_name("ray_nodes.py"), 3
IDENTITIES = Path(__file__).parents[2] / "k8s/components/seaweedfs/identities.json"


def find_program(name: str) -> Path | None:
    # Debian keeps PostgreSQL's server programs off the PATH.
    folders = [Path(sys.executable).parent, *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)]
    installed = sorted((Path.home() / ".local/share/neurofold").glob("*/bin"))  # By install-packages.sh.
    found = shutil.which(name, path=os.pathsep.join(map(str, [*folders, os.environ["PATH"], *installed])))
    return Path(found) if found else None


def answers(url: str) -> bool:
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5):
            return True
    except OSError:
        return False


def start_postgres(processes: Processes, data: Path, environment: Environment) -> Environment:
    (port,), password = free_ports(1), secrets.token_hex(16)
    home = data / "postgres"
    home.mkdir(mode=0o700)
    (home / "password").write_text(password)
    options: dict[str, Any] = {"cwd": home, "env": environment | {"LC_ALL": "C"}}
    if os.geteuid() == 0:  # PostgreSQL refuses to run as root
        options |= {"user": "postgres", "group": "postgres", "extra_groups": []}
        for path in (home, home / "password"):
            shutil.chown(path, "postgres")
    create = [f"{find_program('initdb')}", "db", "--username=mlflow", "--pwfile=password", "--no-sync"]
    created = subprocess.run([*create, "--auth=scram-sha-256", "-E", "UTF8"], capture_output=True, **options)
    if created.returncode:
        raise StackError(f"initdb failed:\n{created.stderr.decode()}")
    address = ["-h", "127.0.0.1", "-p", str(port)]
    processes.start("postgres", [f"{find_program('postgres')}", "-D", "db", "-k", "", *address], **options)
    probe = [f"{find_program('pg_isready')}", "--quiet", *address]
    processes.wait_for("postgres", lambda: subprocess.run(probe).returncode == 0)
    return {
        "MLFLOW_BACKEND_STORE_URI": f"postgresql://mlflow@127.0.0.1:{port}/postgres",
        "PGPASSWORD": password,
    }


def start_s3(processes: Processes, data: Path, environment: Environment) -> Environment:
    names = [f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    client = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{ports['s3.port']}",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": secrets.token_hex(10),
        "AWS_SECRET_ACCESS_KEY": secrets.token_hex(20),
        "MLFLOW_ACCESS_KEY": secrets.token_hex(10),
        "MLFLOW_SECRET_KEY": secrets.token_hex(20),
        "PEOPLE_ACCESS_KEY": secrets.token_hex(10),
        "PEOPLE_SECRET_KEY": secrets.token_hex(20),
        "LOG_ACCESS_KEY": secrets.token_hex(10),
        "LOG_SECRET_KEY": secrets.token_hex(20),
    }
    # Given AWS_ACCESS_KEY_ID, SeaweedFS would make that key an administrator.
    server = {
        "PIPELINE_ACCESS_KEY": client["AWS_ACCESS_KEY_ID"],
        "PIPELINE_SECRET_KEY": client["AWS_SECRET_ACCESS_KEY"],
        "WEED_JWT_FILER_SIGNING_KEY": secrets.token_hex(20),
        **{name: value for name, value in client.items() if name.startswith(("MLFLOW_", "PEOPLE_", "LOG_"))},
    }
    home = data / "s3"
    home.mkdir(mode=0o700)
    command = [
        *(f"{find_program('weed')}", "server", "-s3", f"-dir={home}", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"),
        *("-master.telemetry=false", "-master.volumeSizeLimitMB=256", "-volume.max=200"),
        f"-s3.config={IDENTITIES}",
        *("-s3.port.iceberg=0", "-s3.port.lance=0", "-volume.preStopSeconds=0"),
        *(f"-{part}.localSocket={home}/{part}.sock" for part in ("filer", "s3")),
        *(f"-{name}={port}" for name, port in ports.items()),
    ]
    processes.start("s3", command, cwd=home, env=environment | server)
    processes.wait_for("s3", lambda: answers(f"{client['AWS_ENDPOINT_URL']}/status"))
    return client


def start_mlflow(processes: Processes, data: Path, environment: Environment) -> Environment:
    """Returns at once: the server loads while Ray starts."""
    (port,) = free_ports(1)
    passwords = {
        f"MLFLOW_{who}_PASSWORD": secrets.token_hex(16) for who in ("AUTH_ADMIN", "PIPELINE", "SERVING")
    }
    server = {
        "MLFLOW_ARTIFACTS_DESTINATION": f"s3://{BUCKET}/mlflow",
        "MLFLOW_FLASK_SERVER_SECRET_KEY": secrets.token_hex(16),
        "AWS_ACCESS_KEY_ID": environment["MLFLOW_ACCESS_KEY"],
        "AWS_SECRET_ACCESS_KEY": environment["MLFLOW_SECRET_KEY"],
        # Where it finds a `docker` command, MLflow calls the daemon at start-up.
        "PATH": str(Path(sys.executable).parent),
    }
    command = [sys.executable, "-m", "neurofold.cluster.tracking_server", f"--port={port}", "--workers=1"]
    processes.start("mlflow", command, cwd=data, env=environment | passwords | server)
    return passwords | {
        "MLFLOW_TRACKING_URI": f"http://127.0.0.1:{port}",
        "MLFLOW_TRACKING_USERNAME": "pipeline",
        "MLFLOW_TRACKING_PASSWORD": passwords["MLFLOW_PIPELINE_PASSWORD"],
    }


def start_ray(processes: Processes, data: Path, environment: Environment) -> Environment:
    """Ray gives its processes a fixed half minute to start, which a busy machine can miss."""
    for attempt in range(1, RAY_ATTEMPTS):
        try:
            return _start_ray(processes, data / f"r{attempt}", environment)
        except StackError as error:
            print(f"{error}\nRay is started again.", file=sys.stderr)
            processes.stop("ray")
    return _start_ray(processes, data / f"r{RAY_ATTEMPTS}", environment)


def _start_ray(processes: Processes, home: Path, environment: Environment) -> Environment:
    dashboard_port, agent_port = free_ports(2)
    client = {
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        # Keeps Ray on loopback, and from looking up its route to a public address.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }
    home.mkdir(mode=0o700)
    # Without this file Ray asks the metadata addresses of three clouds where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    ready = home / "address"
    command = [sys.executable, str(RAY_NODES), str(dashboard_port), str(agent_port), str(ready)]
    private = {"HOME": str(home), "RAY_TMPDIR": str(home), "GLOO_SOCKET_IFNAME": "lo"}
    private["NEUROFOLD_GPU_DECLARED_ONLY"] = "1"
    processes.start("ray", command, cwd=home, env=environment | client | private)
    url = f"http://127.0.0.1:{dashboard_port}"
    processes.wait_for("ray", lambda: ready.exists() and answers(f"{url}/api/gcs_healthz"))
    return client | {"RAY_API_SERVER_ADDRESS": url, "RAY_ADDRESS": ready.read_text()}
