import re
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_example_prints_what_it_says(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    names = {}
    exec(code, names)
    assert capsys.readouterr().out.strip() == code.rpartition("# ")[2].strip()
    assert names["search"].best_score_ > 0.95


def test_the_quickstart_beats_its_baseline_and_saves_its_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / re.search(r"examples/\w+\.py", README)[0]))
    assert "redundancy about investment: consumption, unemployment" in capsys.readouterr().out
    assert names["r2"] > 0.3 > 0.1 > max(names["r2_own"], *names["r2_surrogates"])
    assert (tmp_path / "quickstart.png").stat().st_size > 10_000


def test_links_lead_somewhere():
    links = re.findall(r"\]\(([^)]+)\)", README)
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []
