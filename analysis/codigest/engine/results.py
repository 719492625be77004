"""What `calibrate`, `tune`, `optimize_diet` and `advise` return."""

from __future__ import annotations

import html
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from codigest.engine.jobs import File
from codigest.engine.launch import rank


@dataclass(frozen=True, repr=False)
class Result:
    """A command's answer. `result["errors"]` is a member of `result.json`."""

    command: str
    #: The fitted parameters, the tuned keys, or each feedstock's flow in L/d.
    values: dict[str, float]
    #: All that the command prints under `--json`; docs/commands.md lists the members.
    json: dict[str, Any]
    #: The digester, job or diet that was written. An advice has none.
    path: Path | None = None

    def __getitem__(self, member: str) -> Any:
        return self.json[member]

    @property
    def doubts(self) -> list[str]:
        """The alarms, and other reasons not to rely on the values."""
        return [*(alarm["text"] for alarm in self.json.get("alarms", [])), *self.json["doubts"]]

    def __repr__(self) -> str:
        doubts = "".join(f"\nDo not rely on this: {doubt}" for doubt in self.doubts)
        return f"<Result of {self.command}: {self.values}{doubts}>"

    def _repr_html_(self) -> str:
        doubts = (f"<p><b>Do not rely on this:</b> {html.escape(d)}</p>" for d in self.doubts)
        rows = (
            f"<tr><th>{html.escape(k)}</th><td>{v:.4g}</td></tr>" for k, v in self.values.items()
        )
        unit = ", in L/d" if self.command in ("advise", "optimize_diet") else ""
        caption = f"<caption>The result of {self.command}{unit}</caption>"
        return f"{''.join(doubts)}<table>{caption}{''.join(rows)}</table>"

    def report(self, output: File) -> None:
        """Writes the page of `codigest-report`. Under mpirun or srun, only rank 0 does."""
        from codigest.report.command import main

        if rank() > 0:
            return
        with tempfile.TemporaryDirectory() as folder:
            source = self.path or Path(folder, "advice.json")
            if self.path is None:
                source.write_text(json.dumps(self.json))
            if main([f"--output={output}", "--", str(source)]) != 0:
                raise RuntimeError(f"{output} was not written; the reason is printed above")
