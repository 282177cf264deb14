"""A command says once that it compiles, whichever of its processes does."""

import os
import subprocess
import sys
import tempfile

import pytest
from helpers import wait_until

from cpenv.utils.announcing import MESSAGE, announce_compiling, announcing

COMPILES = "from cpenv.utils.announcing import announce_compiling; announce_compiling(); announce_compiling()"


def output_of_workers(n_workers):
    command = [sys.executable, "-c", COMPILES]
    workers = [subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) for _ in range(n_workers)]
    output = b"".join(worker.communicate()[0] for worker in workers)
    assert [worker.returncode for worker in workers] == [0] * n_workers
    return output


@pytest.mark.slow
def test_several_processes_are_announced_once_by_the_command_while_it_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    environment = dict(os.environ)
    said = []
    with announcing(said.append):
        assert output_of_workers(3) == b""
        wait_until(lambda: said)
        announce_compiling()
    assert said == [MESSAGE]
    assert dict(os.environ) == environment
    assert not list(tmp_path.iterdir())


def test_nothing_is_said_without_compiling_or_outside_a_command(capfd):
    said = []
    with announcing(said.append):
        pass
    announce_compiling()
    assert said == []
    assert capfd.readouterr() == ("", "")


def test_a_command_needs_no_folder_for_temporary_files(monkeypatch):
    def no_folder():
        raise FileNotFoundError

    monkeypatch.setattr(tempfile, "gettempdir", no_folder)
    said = []
    with announcing(said.append):
        announce_compiling()
        assert said == [MESSAGE]
