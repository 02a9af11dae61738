"""The processes in which `judge` runs."""

import json
import os
import subprocess
import sys
from pathlib import Path

from cellward import tree

_SUPPORT = Path(__file__).parents[1]


class Worker:
    """A context manager. `sources` holds the device code. With `rewritten`, a board that has a
    folder there is commissioned by the sources and then runs what is in that folder."""

    def __init__(self, python=sys.executable, sources=tree.ROOT, rewritten=None):
        self._rewritten = rewritten
        self._process = subprocess.Popen(
            [python, "-c", "from judge.worker import main; main()", sources],
            env=os.environ | {"PYTHONPATH": f"{tree.ROOT / 'tools'}{os.pathsep}{_SUPPORT}"},
            cwd=_SUPPORT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with self._process:
            self._process.kill()

    def call(self, name, *arguments):
        print(json.dumps([name, arguments]), file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline())
        if "error" in answer:
            raise RuntimeError(answer["error"])
        return answer["result"]

    def judge(self, plan, kind):
        folder = self._rewritten and Path(self._rewritten, plan["board"])
        return self.call("judge", plan, kind, str(folder) if folder and folder.is_dir() else None)
