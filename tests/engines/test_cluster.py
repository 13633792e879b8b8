"""A real Dask scheduler and two worker processes, on loopback."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import geordb_xl as gx
from geordb_xl.engines import pools
from tests.formula.checkouts import add_a_function, copy_of_package

distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")


def start(module, *arguments, checkout=Path(__file__).parents[2]):
    command = [sys.executable, "-m", f"distributed.cli.{module}", "--host", "127.0.0.1", "--no-dashboard", *arguments]
    local = ["--dashboard-address", "127.0.0.1:0"]
    return subprocess.Popen([*command, *local], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=checkout)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers' processes."""
    tmp_path = tmp_path_factory.mktemp("cluster")
    contact = tmp_path / "scheduler.json"
    processes = [start("dask_scheduler", "--port", "0", "--scheduler-file", contact)]
    try:
        deadline = time.monotonic() + 60
        while not (contact.exists() and contact.read_text().strip().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(contact.read_text())["address"]
        processes += [
            start("dask_worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
            for _ in range(2)
        ]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_seed_gives_one_result_on_threads_and_on_a_cluster_that_loses_a_worker(chains_alone, cluster, example):
    (address, workers), book = cluster, example("retaining_wall")
    options = {"mcs": {"samples": 200_000}, "gss": {"method": "gss", "samples": 30_000}}
    options["auto"] = {"method": "auto", "precision": 0.2}
    alone = {name: gx.run(book, workers=1, **flags).data for name, flags in options.items()}
    for name, flags in options.items():
        assert gx.run(book, workers=2, **flags).data == alone[name]
        assert gx.run(book, scheduler=address, **flags).data == alone[name]

    def sabotage(stage, fraction):
        if fraction and fraction > 0.3:
            book.unlink(missing_ok=True)
            workers[0].kill()

    assert gx.run(book, scheduler=address, progress=sabotage, **options["mcs"]).data == alone["mcs"]
    assert workers[0].poll() is not None and workers[1].poll() is None


def test_a_worker_of_another_checkout_is_refused_at_the_start_and_if_it_joins_later(cluster, example, tmp_path):
    address, _ = cluster
    checkout = add_a_function(copy_of_package(tmp_path / "other"))
    with pools.open_workers("python", scheduler=address) as pool, distributed.Client(address) as client:
        assert list(pool.map(lambda x: x + 1, [1, 2])) == [2, 3]
        count = len(client.nthreads())
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", tmp_path]
        stranger = start("dask_worker", address, *options, checkout=checkout)
        try:
            client.wait_for_workers(count + 1, timeout=60)
            with pytest.raises(gx.InputError, match=r"--scheduler: Work from geordb-xl .* Install the same release"):
                list(pool.map(time.sleep, [0.05] * 200))
            with pytest.raises(gx.InputError, match=r"--scheduler: This is .*, but the worker tcp://\S+ has .*source"):
                gx.run(example("retaining_wall"), scheduler=address)
        finally:
            stranger.kill()
            stranger.wait()


def test_a_worker_too_old_to_have_a_stamp_is_refused_but_a_lost_one_is_not():
    def client(answer):
        return SimpleNamespace(run_on_scheduler=lambda ask: ask(), run=lambda ask, on_error: {"tcp://a": answer})

    pools._refuse_other_versions(client(distributed.comm.CommClosedError()))
    as_dask_reports_it = Exception("ModuleNotFoundError(\"No module named 'geordb_xl.core.source_stamp'\")")
    with pytest.raises(gx.InputError, match="the worker tcp://a has an older version"):
        pools._refuse_other_versions(client(as_dask_reports_it))


def test_a_scheduler_that_does_not_answer(example, monkeypatch):
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(gx.InputError, match="No Dask scheduler answers"):
            gx.run(example("retaining_wall"), scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
