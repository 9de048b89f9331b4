import json
import os
import subprocess
import sys
import threading
import time
import types

import numpy as np
import pytest
from click.testing import CliRunner

import gapso
from gapso.cli.app import app
from gapso.run.runfile.recording import read_recording
from gapso.run.session import Session
from gapso.run.workers.cluster import Cluster
from gapso.run.workers.pool import WorkerLost

distributed = pytest.importorskip("distributed")


def run(fun, **arguments):
    arguments = {"budget": 20, "seed": 1, "config": "cma-es", **arguments}
    return gapso.minimize(fun, [(-5, 5)] * 2, **arguments)


# One test, since a cluster takes seconds to start.
def test_a_local_cluster_from_python_and_from_the_command_line(tmp_path, assert_same):
    import dask

    def fun(x):
        return os._exit(1) if x[0] == -1.234 else 1 / 0 if x[0] == -2.345 else np.sum(x**2)

    options = {"dashboard_address": "127.0.0.1:0", "local_directory": tmp_path, "silence_logs": 50}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same(run(fun, workers=client, batch_size=2), run(fun, batch_size=2))
        with pytest.raises(ZeroDivisionError):
            run(fun, workers=client, x0=[-2.345, 0])
        result = run(fun, workers=client, x0=[[-1.234, 0], [0, 0]], on_error="skip")
        assert (result.nfev, result.failures, result.fun) == (20, 1, 0.0)

        result = run(lambda x: gapso.Evaluation(x @ x, outputs={"first": x[0]}), workers=client)
        assert result.to_dataframe().eval("first == x0").all()
        assert result.outputs == {"first": result.x[0]}

        flags = ["--command", "echo {x}", "--bounds=1:2", "--budget", "3", "--x0", "1", "--json"]
        done = CliRunner().invoke(app, ["run", *flags, "--scheduler", cluster.scheduler_address])
        assert json.loads(done.stdout)["fun"] == 1.0
    with pytest.raises(gapso.ConfigError, match="open"):
        run(fun, workers=client)


@pytest.fixture
def client():
    """A cluster of threads in this process, with no workers yet."""
    options = {"processes": False, "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("asynchronous", [False, True])
def test_workers_that_join_are_filled_and_get_one_call_each(client, monkeypatch, asynchronous):
    monkeypatch.setattr("gapso.run.workers.cluster.RECOUNT_SECONDS", 0)
    monkeypatch.setattr("gapso.run.workers.cluster.Cluster.look_ahead", lambda *_: None)
    sizes = []
    resize = Session.resize
    monkeypatch.setattr(
        Session, "resize", lambda run, size: resize(run, sizes.append(size) or size)
    )
    data = np.zeros(20_000)
    queued = []

    def fun(x):
        time.sleep(0.01)
        return x @ x + data[0]

    class Watch(distributed.SchedulerPlugin):
        def transition(self, *arguments, **keywords):
            queued.extend(len(one.processing) for one in client.cluster.scheduler.workers.values())

    def grow_and_watch(result):
        if result.nit == 1:
            client.cluster.scale(3)
            client.wait_for_workers(3)
            client.cluster.scheduler.add_plugin(Watch())

    threading.Timer(0.1, client.cluster.scale, [1]).start()
    result = run(fun, workers=client, callback=grow_and_watch, asynchronous=asynchronous, budget=40)
    assert (result.nfev, sizes[-1], max(queued)) == (40, 3, 1)
    assert not [name for name in client.cluster.scheduler.worker_plugins if "gapso" in name]


def test_dasks_executor_merges_no_repeats_of_a_noisy_run(client, tmp_path):
    def fun(x):
        with (tmp_path / "calls").open("a") as calls:
            calls.write(".")
        return x @ x

    client.cluster.scale(2)
    result = run(fun, workers=client.get_executor(), noisy=True, batch_size=8, budget=60)
    assert result.nfev == len((tmp_path / "calls").read_text()) == 60


def test_a_worker_that_leaves_costs_no_evaluation(client):
    def shrink(result):
        if result.nfev >= 10 and len(client.nthreads()) == 2:
            client.retire_workers([next(iter(client.nthreads()))], close_workers=True)

    client.cluster.scale(2)
    client.wait_for_workers(2)
    result = run(lambda x: x @ x, workers=client, asynchronous=True, callback=shrink, budget=60)
    assert (result.nfev, result.failures, len(client.nthreads())) == (60, 0, 1)


def test_a_death_among_queued_calls_is_not_their_fault_and_ends_the_queueing(client):
    def killed(argument):
        raise distributed.KilledWorker("call", types.SimpleNamespace(address="here"), 0)

    client.cluster.scale(1)
    client.wait_for_workers(1)
    pool = Cluster(killed, client)
    verdicts = []
    for _ in range(2):
        pool.look_ahead(0.001)
        handle = pool.submit(None)
        while pool.finished(1) is None:
            pass
        with pytest.raises(WorkerLost) as caught:
            pool.collect(handle)
        verdicts.append(caught.value.external)
    assert verdicts == [True, False]


def test_after_a_death_calls_do_not_pile_up_for_the_first_worker_to_return(client, monkeypatch):
    def killed(argument):
        raise distributed.KilledWorker("call", types.SimpleNamespace(address="here"), 0)

    client.cluster.scale(1)
    monkeypatch.setattr(client, "nthreads", dict)
    pool = Cluster(killed, client)
    for may_queue in (True, False):
        assert pool.has_room()
        handle = pool.submit(None)
        assert pool.has_room() == may_queue
        while pool.finished(1) is None:
            pass
        with pytest.raises(WorkerLost) as caught:
            pool.collect(handle)
        assert caught.value.external == may_queue


def test_a_long_wait_for_workers_draws_a_warning(client, monkeypatch):
    monkeypatch.setattr("gapso.run.workers.cluster.WARN_AFTER_SECONDS", -1)
    with pytest.warns(UserWarning, match="no workers"):
        Cluster(abs, client)


WITHOUT_GAPSO = """
import sys, distributed
sys.modules["gapso"] = None
with distributed.LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
    dashboard_address=None, local_directory=sys.argv[1], silence_logs=50,
) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def test_workers_need_gapso_and_the_scheduler_does_not(tmp_path):
    def fun(x, data):
        return gapso.Evaluation(x @ x, outputs={"size": len(data)})

    # A large objective travels another way than a small one.
    sizes = (1, 20_000)
    command = [sys.executable, "-c", WITHOUT_GAPSO, tmp_path]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as cluster,
        distributed.Client(cluster.stdout.readline().decode().strip()) as client,
    ):
        options = {"workers": client, "on_error": "skip", "budget": 3}
        for size in sizes:
            file = tmp_path / f"{size}.db"
            with pytest.raises(gapso.ConfigError, match=r"Install.*No module named") as caught:
                run(fun, args=(np.zeros(size),), checkpoint=file, **options)
            assert caught.value.gapso_result.nfev == 0
            assert len(read_recording(file).evaluations.value) == 0

        async def start_worker_with_gapso():
            return await distributed.Worker(
                client.scheduler.address,
                nthreads=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                local_directory=tmp_path,
            )

        worker = client.sync(start_worker_with_gapso)
        options["workers"] = client.get_executor(workers=[worker.address])
        try:
            for size in sizes:
                result = run(fun, args=(np.zeros(size),), **options)
                assert (result.nfev, result.failures, result.outputs) == (3, 0, {"size": size})
        finally:
            client.sync(worker.close)
