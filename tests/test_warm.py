"""A program that is forked from the warm server behaves as one that Python starts."""

import os
import signal
import subprocess
import sys

import pytest

from tests import warm

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it is Python itself")


def run(*arguments, **options):
    return subprocess.run([warm.python(), *arguments], capture_output=True, text=True, check=False, **options)


def test_a_program_gets_its_arguments_folder_environment_and_streams(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import os, sys; print(sys.argv[1], os.getcwd(), os.environ['WORD'], input()); sys.exit('bad')")
    done = run(script, "one", cwd=tmp_path, env={**os.environ, "WORD": "two"}, input="three")
    assert done.stdout == f"one {tmp_path} two three\n"
    assert done.stderr == "bad\n"
    assert done.returncode == 1


def test_torch_is_imported_and_ecgdl_is_not():
    assert run("-c", "import sys; print({'torch', 'ecgdl'} & set(sys.modules))").stdout == "{'torch'}\n"


def test_a_variable_that_is_read_on_import_gives_a_fresh_interpreter():
    done = run("-c", "import sys; print('torch' in sys.modules)", env={**os.environ, "OMP_NUM_THREADS": "7"})
    assert done.stdout == "False\n"


def test_a_flag_that_a_fork_cannot_honour_gives_a_fresh_interpreter():
    assert run("-O", "-c", "print(__debug__)").stdout == "False\n"


def test_a_programs_own_child_is_warm_too():
    child = "import sys; print('torch' in sys.modules)"
    assert run("-c", f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])").stdout == "True\n"


def test_a_passed_file_keeps_its_number(tmp_path):
    with (tmp_path / "out").open("w") as file:
        run("-c", f"import os; os.write({file.fileno()}, b'here')", pass_fds=[file.fileno()])
    assert (tmp_path / "out").read_text() == "here"


@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM", "SIGINT"])
def test_a_signal_ends_the_program(name):
    code = "import time; time.sleep(0.1); print('started', flush=True); time.sleep(60); print('survived')"
    with subprocess.Popen([warm.python(), "-c", code], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "started\n"
        process.send_signal(getattr(signal, name))
        assert process.stdout.read() == ""
    assert process.returncode == -getattr(signal, name)
