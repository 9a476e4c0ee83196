"""The examples of docs/traces.md run, and do what the page says."""

import re
import shlex
import sys
from pathlib import Path

import pytest

from tests.support.cells import ROOT, command
from yawcast.schedulers import Backpressure


def blocks(page, language):
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.slow
def test_the_commands_and_the_reader_run(capsys):
    Path("minimal_ue.py").write_text(blocks("protocol", "python")[0], encoding="utf-8")
    lines = "".join(blocks("traces", "sh")).replace('"python ', f'"{sys.executable} ').splitlines()
    _, explained, replayed, one_ue, all_ues, listed, exported = (
        command(*shlex.split(line, comments=True)[1:]).stdout for line in lines
    )
    assert blocks("traces", "text")[0] in explained
    assert Path("why.png").exists()
    assert "10 trace(s) match" in replayed
    assert "1 trace(s) match" in one_ue
    assert "8 trace(s) match" in all_ues
    assert listed.count("\n") == 2
    assert "Wrote" in exported
    exec(blocks("traces", "python")[1], {})
    assert capsys.readouterr().out.split()[1::3] == ["static1", "bs"] * 3


def test_the_golden_test_passes_until_the_scheduler_changes_and_again_once_renewed(monkeypatch):
    def renew():
        example = {"__name__": "__main__", "__file__": "test_golden.py"}
        exec(blocks("traces", "python")[0], example)
        return example["test_the_scheduler_still_decides_as_in_the_golden_run"]

    golden_test = renew()
    golden_test()
    monkeypatch.setattr(Backpressure, "choose", lambda self, frame: None)
    with pytest.raises(AssertionError):
        golden_test()
    renew()()
