"""The result is the same however the work is shared out, interrupted or resumed."""

import gc
import pickle
import socket

import pytest

import bifurcation as bf
from bifurcation import progress

MODEL = bf.Model({"I": "beta*I*(1 - I) - sqrt(g)*I"}, {"beta": 2, "g": 1}, infected=["I"])
COUNT = 24


def sweep(model=MODEL, **options):
    """One sample in eight fails."""
    return bf.sweep(model, {"g": (-0.5, 3.5)}, **{"vary": {"beta": (0.5, 3)}, "samples": COUNT} | options).to_dict()


def interrupted(after, **options):
    seen = iter(range(1, COUNT + 1))

    def listener(task, total):
        if next(seen) == after:
            raise KeyboardInterrupt

    with progress.listening(listener), pytest.raises(KeyboardInterrupt):
        sweep(**options)


def counted(**options):
    """The result, and how many samples were computed for it."""
    reports = []
    with progress.listening(lambda *report: reports.append(report)):
        return sweep(**options), len(reports)


@pytest.fixture(scope="module")
def alone():
    result = sweep(workers=1)
    assert result["failed"] == 3
    return result


def test_two_processes_resume_what_one_began(alone, tmp_path):
    path = tmp_path / "run.jsonl"
    interrupted(5, workers=1, checkpoint=path)
    assert counted(workers=2, checkpoint=path) == (alone, COUNT - 5)
    assert counted(workers=2, checkpoint=path) == (alone, 0)


@pytest.mark.parametrize("lost", [1, 700])
def test_a_half_written_record_is_computed_again(tmp_path, lost):
    path = tmp_path / "run.jsonl"
    whole_result = sweep(workers=1, checkpoint=path, samples=3)
    *whole, last = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(whole) + last[: max(len(last) - lost, 20)])
    assert counted(workers=1, checkpoint=path, samples=3) == (whole_result, 1)
    assert counted(workers=1, checkpoint=path, samples=3) == (whole_result, 0)


def test_diagrams_do_not_pile_up():
    alive = []
    with progress.listening(lambda *_: alive.append(sum(type(item) is bf.Diagram for item in gc.get_objects()))):
        sweep(workers=1, samples=4)
    assert alive[-1] <= alive[0]


def test_a_checkpoint_belongs_to_one_sweep(tmp_path):
    path = tmp_path / "run.jsonl"
    interrupted(3, workers=1, checkpoint=path)
    kept = path.read_bytes()
    for change, part in (
        ({"seed": 1}, "set of samples"),
        ({"samples": COUNT + 1}, "set of samples"),
        ({"model": MODEL.set(beta=2.5)}, "model"),
        ({"vary": {"beta": (0.5, 4)}}, "range"),
        ({"quantity": "2*I"}, "range, quantity"),
    ):
        with pytest.raises(bf.InputError, match=f"another {part}"):
            sweep(workers=1, checkpoint=path, **change)
    assert path.read_bytes() == kept
    path.write_bytes(kept.replace(b'"index": 1', b'"index": 7'))
    with pytest.raises(bf.InputError, match="line 3: this record is damaged"):
        sweep(workers=1, checkpoint=path)


@pytest.mark.parametrize("content", [b"my notes", b'{"format": 1}\n', pickle.dumps({"kind": "checkpoint"})])
def test_another_file_is_left_alone(tmp_path, content):
    (path := tmp_path / "precious").write_bytes(content)
    with pytest.raises(bf.InputError, match="not a sweep's checkpoint"):
        sweep(workers=1, checkpoint=path)
    assert path.read_bytes() == content


def test_a_cluster_that_loses_a_worker(alone):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster:
        held = []

        def kill_a_busy_worker(task, total):
            if not held:
                busiest = max(cluster.scheduler.workers.values(), key=lambda worker: len(worker.processing))
                held.append(len(busiest.processing))
                nanny = cluster.workers[busiest.name]
                nanny.status = distributed.core.Status.closing_gracefully  # so that it is not started again
                nanny.process.process._process.kill()

        with progress.listening(kill_a_busy_worker):
            result = sweep(scheduler=cluster.scheduler_address)
        assert held[0] > 0 and len(cluster.scheduler.workers) == 1
    assert result == alone


def test_a_scheduler_that_does_not_answer():
    dask = pytest.importorskip("dask")
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        with pytest.raises(bf.InputError, match="no Dask scheduler answers"):
            sweep(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
