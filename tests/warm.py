"""A Python that starts at once: each program is forked from a server that has already imported torch and the like.

`python()` gives the words that stand for `sys.executable` in a command. They start a small client, which hands its
arguments, folder, environment and streams to the server, passes signals on, and ends as the program does. ecgdl itself
is imported anew each time. A test of what gets imported, or of what importing prints, needs `sys.executable`.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from functools import cache

PRELOADED = (
    "hydra", "matplotlib.backends.backend_agg", "matplotlib.figure", "onnxscript", "pandas", "pytorch_lightning",
    "scipy.signal", "sklearn.metrics", "sklearn.model_selection", "torch._dynamo", "torch.utils.tensorboard",
    "torchvision", "wfdb",
)  # fmt: skip
# These variables are read at start-up or on import. A program that has other values for them starts afresh.
READ_EARLY = ("PYTHON", "OMP_", "MKL_", "CUDA_", "LC_", "LANG", "MPL", "SLURM_", "RANK", "LOCAL_RANK", "NODE_RANK")
PASSED_ON = (signal.SIGINT, signal.SIGTERM)
STREAMS = (0, 1, 2)


@cache
def python():
    """The start of a command that takes `[-P] (-m MODULE | -c CODE | - | SCRIPT) ARGUMENTS`."""
    if sys.platform != "linux":  # elsewhere a fork is unsafe, or there is none
        return (sys.executable,)
    folder = tempfile.mkdtemp(prefix="warm")  # pytest's folders can be too long for a socket
    address = os.path.join(folder, "socket")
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
            return (sys.executable, "-S", "-P", __file__, "ask", address)
        output.append(line)
    raise RuntimeError(f"the warm server did not start:\n{''.join(output)}")


def _ask(address, arguments):
    """The client. The server answers with the program's process id, and later with its exit code."""
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(address)
    socket.send_fds(connection, [b"."], STREAMS)
    request = {"arguments": arguments, "folder": os.getcwd(), "environment": dict(os.environ)}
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
    for name in PRELOADED:
        importlib.import_module(name)
    gc.freeze()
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


def _take_over(request, streams):
    """Makes this process what the client's would have been."""
    for stream, number in zip(streams, STREAMS, strict=True):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["environment"])
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Two programs that forget to set a seed must not agree.
    sys.modules["numpy"].random.seed()
    sys.modules["torch"].seed()


def _run(arguments):
    has_safe_path = arguments[0] == "-P"
    first, *rest = arguments[1:] if has_safe_path else arguments
    if not has_safe_path:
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
    at_start = _read_early(os.environ)
    with _serve(address) as connection:
        _, streams, _, _ = socket.recv_fds(connection, 1, len(STREAMS))
        with connection.makefile() as lines:
            request = json.loads(lines.readline())
        if _read_early(request["environment"]) != at_start:
            os._exit(0)
        if pid := os.fork():
            try:
                _supervise(connection, pid)
            finally:
                os._exit(0)
    _take_over(request, streams)
    _run(request["arguments"])


if __name__ == "__main__":
    _main(*sys.argv[1:])
