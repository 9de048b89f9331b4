"""A service that is down, on a clock that only pauses move."""

import errno
import math
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gapso
from gapso.run.evaluation import outage
from gapso.run.evaluation.answer import failed

pytestmark = pytest.mark.filterwarnings("ignore:.*failed alike")


@pytest.fixture
def clock(monkeypatch):
    pauses = []
    monkeypatch.setattr("gapso.run.evaluation.outage.sleep", pauses.append)
    monkeypatch.setattr("gapso.run.evaluation.outage.monotonic", lambda: sum(pauses))
    return lambda: sum(pauses)


def run(is_down, text="no licence is free", **arguments):
    calls = []

    def fun(x):
        calls.append(x)
        if is_down(len(calls), x):
            raise RuntimeError(f"{text} at {x}")
        return x @ x

    options = {"budget": 300, "seed": 1, "config": "de", "on_error": "skip"}
    result = gapso.minimize(fun, [(-5, 5)] * 2, **options, **arguments)
    assert result.nfev == len(calls)
    return result


@pytest.mark.parametrize("start", [0, 50])
def test_a_minute_without_a_licence_costs_few_evaluations(clock, start):
    with pytest.warns(UserWarning, match="pauses between tries.*no licence"):
        result = run(lambda call, x: call > start and clock() < 60)
    assert result.nfev == 300
    assert result.failures < 30


@pytest.mark.parametrize("asynchronous", [False, True])
def test_workers_wait_too(clock, asynchronous):
    with ThreadPoolExecutor(4) as threads:
        result = run(
            lambda n, x: n > 50 and clock() < 60, workers=threads, asynchronous=asynchronous
        )
    assert result.nfev == 300
    assert result.failures < 60


def test_a_service_that_stays_down_ends_the_run_with_its_budget_saved(clock):
    result = run(lambda call, x: call > 50)
    assert result.nfev < 80
    assert result.success
    assert result.message.startswith("Stopped to save the budget: for 120 s")


@pytest.mark.parametrize(("back_at", "failures"), [(80, 21), (math.inf, 250)])
def test_a_new_error_that_names_no_service_is_waited_for_as_long_as_the_run_had_worked(
    clock, back_at, failures
):
    def is_down(call, x):
        outage.sleep(call <= 50)
        return call > 50 and clock() < back_at

    result = run(is_down, "status 7")
    assert (result.nfev, result.failures) == (300, failures)
    assert clock() < 101


@pytest.mark.parametrize("is_down", [lambda n, x: True, lambda n, x: x[0] < 0 or n > 100])
def test_errors_that_belong_to_the_points_cost_no_time(clock, is_down):
    assert run(is_down, "diverged").nfev == 300
    assert clock() == 0


def test_a_word_in_a_models_error_does_not_end_the_run(clock):
    assert run(lambda call, x: call > 50, "connection matrix is singular").nfev == 300
    assert clock() == 0


@pytest.mark.parametrize("workers", [1, 2])
def test_a_connection_error_is_recognized_as_a_cause(clock, tmp_path, workers):
    def fun(x):
        raise RuntimeError("The simulation failed.") from ConnectionResetError()

    options = {"budget": 300, "config": "de", "on_error": "skip", "checkpoint": tmp_path / "run.db"}
    result = gapso.minimize(fun, [(-5, 5)] * 2, workers=workers, **options)
    assert result.message.startswith("Stopped to save the budget")
    assert result.nfev < 40


def program_error(stderr):
    return gapso.EvaluationError(
        f"The program failed. It ended with exit status 1.\n  stderr:\n    {stderr}\n"
        "  command: solve --on 'server error'"
    )


def of_class(name, base=Exception):
    return type(name, (base,), {})("status 7")


def is_outage(error):
    guard = outage.OutageGuard()
    for _ in range(outage.STREAK):
        guard.note(failed(1, error))
    return guard.suspected


@pytest.mark.parametrize(
    "error",
    [
        ConnectionRefusedError(),
        socket.gaierror(-2, "unknown"),
        OSError(errno.EHOSTUNREACH, "unknown"),
        ExceptionGroup("tasks", [ValueError(), ConnectionError()]),
        of_class("ProxyError", type(of_class("ConnectionError", OSError))),
        of_class("ConnectTimeout"),
        of_class("LicenseError"),
        RuntimeError("all licences are taken"),
    ],
    ids=repr,
)
def test_errors_of_a_service(error):
    assert is_outage(error)


@pytest.mark.parametrize(
    "error",
    [
        BrokenPipeError(),
        TimeoutError(),
        of_class("ConnectionMatrixError"),
        of_class("ObserverError"),
        np.linalg.LinAlgError("connection lost"),
        program_error("Academic license - for non-commercial use only\n    Error: diverged"),
        program_error("No input file. Licensed to ACME."),
    ],
    ids=repr,
)
def test_errors_of_a_model(error):
    assert not is_outage(error)


SERVICE_MESSAGES = """\
no licence is free
License checkout failed.
Failed to check out license 'solver'
All licenses are in use
FlexNet Licensing error:-15,570
[Errno 111] Connection refused
ConnectionResetError: 104
the connection to db:5432 was lost
Lost connection to MySQL server during query
no connection
could not connect to server
Cannot reach the simulation server
the server is down
server db1 is not responding
no response from the server
HTTP Error 503: Service Unavailable
500 Internal Server Error
Network is unreachable
Temporary failure in name resolution
"""
MODEL_MESSAGES = """\
connection matrix is singular
no connection between nodes 3 and 4
cannot connect nodes 3 and 4
server utilization exceeds 1
the target pose is unreachable
gradient unavailable
observer error too large
the neural network failed to converge
"""


@pytest.mark.parametrize("make_error", [RuntimeError, program_error])
def test_only_specific_phrases_name_a_service(make_error):
    assert [text for text in SERVICE_MESSAGES.splitlines() if not is_outage(make_error(text))] == []
    assert [text for text in MODEL_MESSAGES.splitlines() if is_outage(make_error(text))] == []
