"""The ``pmlib`` command."""

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from pmlib import __version__
from pmlib.errors import PmlibError


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if a notebook failed and 2 if the command was wrong."""
    options = _parser().parse_args(arguments)
    # A request to terminate unwinds as Ctrl-C does, which ends the kernels and their workers.
    usual = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        return int(options.command(options))
    except PmlibError as error:
        print(f"pmlib: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("pmlib: interrupted. The same command resumes where it stopped.", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, usual)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="pmlib", description="Run or copy pmlib's notebooks.")
    parser.add_argument("--version", action="version", version=f"pmlib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="{reproduce,init}")

    run = commands.add_parser("reproduce", help="run notebooks and write their figures and tables")
    run.set_defaults(command=_reproduce)
    add = run.add_argument
    add("names", nargs="*", metavar="NAME", help="a notebook, a paper or a path (default: all)")
    add("-p", nargs=2, action="append", default=[], metavar=("KEY", "VALUE"), help="a parameter")
    add("--scale", choices=["quick", "paper"], help="the size of the studies (default: quick)")
    add("--jobs", type=int, metavar="N", help="how many cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="send the studies' tasks to this Dask cluster")
    add("--timeout", type=int, metavar="SECONDS", help="the time that one cell may take")
    add("--out", type=Path, default=Path("output"), metavar="DIR", help="default: output")

    init = commands.add_parser("init", help="copy the notebooks and example inputs to a folder")
    init.set_defaults(command=_init)
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--student", action="store_true", help="leave the solutions out")
    return parser


def _reproduce(options: argparse.Namespace) -> int:
    from pmlib.reproduce.catalog import find_notebooks, parameters_for
    from pmlib.reproduce.runner import reproduce

    notebooks = find_notebooks(options.names)
    runs = reproduce(
        notebooks,
        parameters_for(notebooks, dict(options.p), options.scale),
        options.out,
        jobs=options.jobs,
        scheduler=options.scheduler,
        timeout=options.timeout,
    )
    failed = [run for run in runs if run.failure]
    for run in failed:
        print(f"pmlib: {run.notebook.name} failed in {run.failure}", file=sys.stderr)
    print(f"{len(runs) - len(failed)} of {len(runs)} ran. Open {options.out / 'index.html'}")
    return 1 if failed else 0


def _init(options: argparse.Namespace) -> int:
    from pmlib.reproduce.starter import fill

    written, kept = fill(options.folder, student=options.student)
    print(f"Wrote {written} files to {options.folder} and left {kept} that were already there.")
    if kept and options.student:
        print("Notebooks that were already there keep any solutions that they had.")
    return 0
