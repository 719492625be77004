"""Follows a page of the manual as a reader would."""

import os
import re
import shutil
import subprocess
import sys

from support.paths import PROGRAM, ROOT


def code_blocks(page, language="sh"):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def checkout(folder):
    """A checkout that is set up already, with the program under test as its build."""
    for name in ("scripts", "examples", "jobs"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "scripts/bootstrap").write_text("#!/bin/sh\n")
    (folder / "analysis").symlink_to(ROOT / "analysis")
    (folder / "build").mkdir()
    (folder / "build/codigest").symlink_to(PROGRAM)
    (folder / "build/venv").symlink_to(sys.prefix)
    return folder


def follow(blocks, folder):
    path = os.pathsep.join([str(PROGRAM.parent), f"{sys.prefix}/bin", os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-euc", "\n".join(blocks)],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=3000,
    )
    assert done.returncode == 0, done.stderr
    return done
