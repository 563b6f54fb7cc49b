"""The `chauc` command as a real process, forked from one that has loaded the package already.

Loading is most of a short command. The tests of killing and of Ctrl-C start it from cold.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from chauc_sim.__main__ import main

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["chauc_sim.api", "chauc_sim.cli.main", "matplotlib.figure"])


def run_chauc(arguments, cwd):
    with tempfile.TemporaryDirectory() as scratch:
        streams = Path(scratch, "stdout"), Path(scratch, "stderr")
        process = _SERVER.Process(target=_command, args=(arguments, cwd, dict(os.environ), streams))
        process.start()
        process.join()
        said = (stream.read_text(encoding="utf-8") for stream in streams)
        return subprocess.CompletedProcess(arguments, process.exitcode, *said)


def _command(arguments, cwd, environment, streams):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number, stream in enumerate(streams, start=1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), number)
    sys.argv = ["chauc", *arguments]
    sys.path.insert(0, str(cwd))  # as `python -m` has it
    main()
