"""A Python that starts at once: each program is forked from a server that has already imported torch and the like.

`python()` stands in for `sys.executable`. It is a small client, which hands its arguments, folder, environment and open
files to the server, passes signals on, and ends as the program does. What the program starts, such as the other
processes of DDP, is forked in the same way. ecgdl and Lightning are imported anew each time.

A test needs `sys.executable` if it is about what gets imported, what importing prints, or the process id.
"""

import atexit
import gc
import importlib
import itertools
import json
import os
import runpy
import select
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

# Not Lightning or torchmetrics, which read the rank of their process on import.
PRELOADED = (
    "hydra", "matplotlib.pyplot", "onnxscript", "pandas", "scipy.signal", "sklearn.metrics", "torch._dynamo",
    "torch.utils.tensorboard", "torchvision", "wfdb",
)  # fmt: skip
# These variables are read at start-up or on import. A program that has other values for them starts afresh.
# So do submitit's jobs, which set CUDA_VISIBLE_DEVICES; they must, since they go by their process ids.
READ_EARLY = ("PYTHON", "OMP_", "CUDA_", "LC_", "LANG", "MPL", "HOME")
PASSED_ON = (signal.SIGINT, signal.SIGTERM)
MAX_FILES = 200


def _write_command(path, *words):
    path.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, words))} "$@"\n', encoding="utf-8")
    path.chmod(0o755)


@cache
def python():
    """The path of the warm Python. An `ecgdl` command lies beside it."""
    if sys.platform != "linux":  # elsewhere a fork is unsafe, or there is none
        return sys.executable
    folder = Path(tempfile.mkdtemp(prefix="warm"))  # pytest's folders can be too long for a socket
    address = folder / "socket"
    _write_command(folder / "python", sys.executable, "-S", "-P", __file__, "ask", address)
    _write_command(folder / "ecgdl", folder / "python", "-P", "-m", "ecgdl")
    # Its streams are pipes, as those of the programs will be. It ends when its input is closed.
    server = subprocess.Popen(
        [sys.executable, "-P", __file__, "serve", address],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    atexit.register(shutil.rmtree, folder)
    atexit.register(server.stdin.close)
    output = []
    for line in server.stdout:
        if line == "ready\n":
            return str(folder / "python")
        output.append(line)
    raise RuntimeError(f"the warm server did not start:\n{''.join(output)}")


def _inherited_files():
    numbers = [int(name) for name in os.listdir("/proc/self/fd")]
    return [number for number in numbers if os.path.lexists(f"/proc/self/fd/{number}")]  # not the listing's own


def _ask(address, arguments):
    """The client. The server answers with the program's process id, and later with its exit code."""
    files = _inherited_files()
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(address)
    socket.send_fds(connection, [b"."], files)
    request = {"arguments": arguments, "folder": os.getcwd(), "environment": dict(os.environ), "files": files}
    connection.sendall(json.dumps(request).encode() + b"\n")
    answers = connection.makefile()
    pid = answers.readline()
    if not pid:
        os.execv(sys.executable, [sys.executable, *arguments])
    for number in PASSED_ON:
        signal.signal(number, lambda number, frame: os.kill(int(pid), number))
    code = int(answers.readline())
    if code < 0:
        for number in PASSED_ON:
            signal.signal(number, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    sys.exit(code)


def _read_early(environment):
    return {name: value for name, value in environment.items() if name.startswith(READ_EARLY)}


def _serve(address):
    """Forks a process for each client. It returns in those alone, with the connection."""
    environment = dict(os.environ)
    gc.disable()
    for name in PRELOADED:
        importlib.import_module(name)
    os.environ.clear()
    os.environ.update(environment)  # some libraries set variables of their own
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that none has to be waited for
    with socket.create_server(address, family=socket.AF_UNIX) as listener:
        print("ready", flush=True)
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            connection, _ = listener.accept()
            if os.fork() == 0:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                return connection
            connection.close()
    os._exit(0)


def _supervise(connection, pid):
    """Tells the client how the program ends, and kills the program if the client is killed."""
    connection.sendall(f"{pid}\n".encode())
    ended = os.pidfd_open(pid)
    if ended not in select.select([ended, connection], [], [])[0]:
        os.kill(pid, signal.SIGKILL)
        return
    _, status = os.waitpid(pid, 0)
    connection.sendall(f"{os.waitstatus_to_exitcode(status)}\n".encode())


def _take_over(request, files):
    """Makes this process what the client's would have been."""
    import fcntl

    # A file may have come under the number that another is to get, so all are first moved out of the way.
    moved = [fcntl.fcntl(file, fcntl.F_DUPFD, max(request["files"]) + 1) for file in files]
    for file in files:
        os.close(file)
    for file, number in zip(moved, request["files"], strict=True):
        os.dup2(file, number)
        os.close(file)
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["environment"])
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Two programs that forget to set a seed must not agree.
    sys.modules["numpy"].random.seed()
    sys.modules["torch"].seed()


def _split(arguments):
    """The leading flags that a fork can honour, and the rest of the arguments."""
    flags = list(itertools.takewhile(lambda argument: argument in ("-B", "-P", "-u"), arguments))
    return flags, arguments[len(flags) :]


def _can_fork(request):
    _, arguments = _split(request["arguments"])
    names_a_program = bool(arguments) and (arguments[0] in ("-m", "-c", "-") or not arguments[0].startswith("-"))
    return names_a_program and _read_early(request["environment"]) == _read_early(os.environ)


def _run(arguments):
    flags, (first, *rest) = _split(arguments)
    if "-B" in flags:
        sys.dont_write_bytecode = True
    if "-u" in flags:
        sys.stdout.reconfigure(line_buffering=True)
    if "-P" not in flags:
        sys.path.insert(0, os.getcwd() if first.startswith("-") else os.path.dirname(os.path.abspath(first)))
    if first == "-m":
        sys.argv = rest
        runpy.run_module(rest[0], run_name="__main__", alter_sys=True)
    elif first in ("-c", "-"):
        code = rest.pop(0) if first == "-c" else sys.stdin.read()
        sys.argv = [first, *rest]
        sys.modules["__main__"] = type(sys)("__main__")
        exec(code, vars(sys.modules["__main__"]))
    else:
        sys.argv = [first, *rest]
        runpy.run_path(first, run_name="__main__")


def _main(role, address, *arguments):
    if role == "ask":
        _ask(address, arguments)
    with _serve(address) as connection:
        _, files, _, _ = socket.recv_fds(connection, 1, MAX_FILES)
        with connection.makefile() as lines:
            request = json.loads(lines.readline())
        if not _can_fork(request):
            os._exit(0)
        if pid := os.fork():
            try:
                _supervise(connection, pid)
            finally:
                os._exit(0)
    _take_over(request, files)
    sys.executable = str(Path(address).with_name("python"))
    sys.modules["multiprocessing"].set_executable(sys.executable)
    _run(request["arguments"])


if __name__ == "__main__":
    _main(*sys.argv[1:])
