"""The command line: a thin layer over the public functions."""

from collections.abc import Sequence

from bifurcation.cli import start_up


def main(arguments: Sequence[str] | None = None) -> int:
    start_up.use_one_thread()
    from bifurcation.cli.runner import run

    return run(arguments)


def command() -> int:
    """`main`, for a process that does nothing else."""
    start_up.collect_garbage_seldom()
    start_up.compile_methods_when_used()
    return start_up.without_clearing_memory(main)
