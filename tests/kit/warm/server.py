"""Import what Snakemake and the jobs need, then run each client's command in a fork."""

import atexit
import logging
import marshal
import os
import runpy
import select
import signal
import socket
import sys
import tempfile
import threading
import traceback
from importlib import import_module, invalidate_caches
from pathlib import Path

import riskclear
from riskclear.study.modules import module_code
from tests.kit.shortcuts import take_shortcuts

LIBRARY = Path(riskclear.__file__).parent
OTHERS = ("snakemake.cli", "snakemake.script", "snakemake.executors.local", "snakemake_executor_plugin_slurm", "pulp")
# The first two act when they are imported. The others are slow to load, and few jobs need them.
LEFT_OUT = {"__main__", "api", "by_hour", "primal_dual", "primal_dual_loop", "pandapower", "pandapower_json"}


def load():
    for name in OTHERS:
        import_module(name)
    for file in sorted(LIBRARY.rglob("[!_]*.py")):
        parts = file.relative_to(LIBRARY.parent).with_suffix("").parts
        if LEFT_OUT.isdisjoint(parts):
            import_module(".".join(parts))
    import_module("snakemake.cli").get_argument_parser()  # which looks for plugins, once
    module_code("riskclear.*")  # which remembers what each file imports
    logging.root.handlers.clear()
    take_shortcuts()
    del sys.path[0]  # the project's folder, from which no job imports


def serve(address):
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that no fork needs waiting for
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        print("ready", flush=True)
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            with listener.accept()[0] as client:
                if os.fork() == 0:
                    try:
                        listener.close()
                        client.sendall(bytes([run(take_the_place_of(client)) % 256]))
                    finally:
                        os._exit(0)


def take_the_place_of(client):
    """Returns its arguments."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    arguments, folder, environment, session, group = marshal.loads(client.makefile("rb").read())
    # A job joins the process group of its run, so that one signal reaches them all.
    os.setpgid(0, group if session == os.getsid(0) else 0)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    paths = [Path(path) for path in environment.get("PYTHONPATH", "").split(os.pathsep) if path]
    sys.path[:0] = map(str, paths)
    invalidate_caches()
    if any(path != LIBRARY.parent and (path / "riskclear").is_dir() for path in paths):
        for name in [name for name in sys.modules if name.partition(".")[0] == "riskclear"]:
            del sys.modules[name]
    for file in (path / "sitecustomize.py" for path in paths):
        if file.exists():
            exec(file.read_text(), {})
    return arguments


def run(arguments):
    """As `python` does, but for freeing its memory at the end. Returns the exit status."""
    status = 0
    try:
        if arguments[0] == "-m":
            sys.argv = arguments[1:]
            runpy.run_module(arguments[1], run_name="__main__", alter_sys=True)
        else:
            sys.argv = arguments
            runpy.run_path(arguments[0], run_name="__main__")
    except SystemExit as stop:
        status = stop.code or 0
        if not isinstance(status, int):
            print(status, file=sys.stderr)
            status = 1
    except BaseException:
        traceback.print_exc()
        status = 1
    threading._shutdown()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    return status


if __name__ == "__main__":
    address, stand_in = sys.argv[1:]
    load()
    sys.executable = stand_in  # with which Snakemake starts its jobs
    serve(address)
