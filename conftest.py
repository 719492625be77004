"""What the end-to-end tests share: the built program, with and without mpirun."""

import os
import subprocess

import pytest
from support.paths import PROGRAM

# Any user, any number of ranks, and a quick start.
os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1",
    OMPI_MCA_hwloc_base_binding_policy="none",
    PRTE_MCA_rmaps_default_mapping_policy="slot:oversubscribe",  # the same for Open MPI 5
    PRTE_MCA_hwloc_default_binding_policy="none",
    OMPI_MCA_pml="ob1",
    # Open MPI leaks, so a sanitized build looks for leaks only where it runs without mpirun.
    OMPI_MCA_mca_base_env_list="LSAN_OPTIONS=detect_leaks=0",
)


def command_line(*arguments, ranks=None):
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    return [*launcher, str(PROGRAM), *map(str, arguments)]


@pytest.fixture(scope="session")
def codigest():
    """Runs the program and returns the finished process. Its exit code must be `expect`."""

    def run(*arguments, ranks=None, expect=0, cwd=None, timeout=600):
        done = subprocess.run(
            command_line(*arguments, ranks=ranks),
            capture_output=True,
            text=True,
            cwd=cwd,
            timeout=timeout,
            stdin=subprocess.DEVNULL,
        )
        assert expect is None or done.returncode == expect, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def command():
    """Makes the program's command line, for a test that starts it in a way of its own."""
    return command_line
