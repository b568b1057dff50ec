"""A real Dask scheduler and its workers, each a process that listens on loopback only."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

from ..conftest import ROOT

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, {}

    def start(self, name, *arguments, comfert=None):
        """In an empty folder. `comfert` is the source of a module that hides the real one."""
        home = self.folder / name
        home.mkdir()
        if comfert is not None:
            (home / "comfert.py").write_text(comfert)
        settings = {"PYTHONPATH": f"{home}{os.pathsep}{ROOT}", "OPENBLAS_NUM_THREADS": "2"}
        settings["DASK_TEMPORARY_DIRECTORY"] = str(home)
        with (home / "log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=home,
                env=os.environ | settings,
                stdout=log,
                stderr=log,
            )

    def add_worker(self, name, comfert=None):
        options = "--no-nanny", "--nthreads", "1", "--name", name
        self.start(name, "worker", self.address, *options, comfert=comfert)

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()

    def log(self, name):
        return (self.folder / name / "log").read_text()


@contextmanager
def running(folder):
    """A scheduler that lacks Comfert, as it may, and has no workers yet."""
    cluster, file = Cluster(folder), folder / "scheduler.json"
    try:
        options = "--port", "0", "--scheduler-file", str(file)
        cluster.start("scheduler", "scheduler", *options, comfert="raise ImportError")
        wait_until(lambda: file.is_file() and file.read_text().endswith("}"))
        cluster.address = json.loads(file.read_text())["address"]
        yield cluster
    finally:
        for name in cluster.processes:
            cluster.kill(name)
