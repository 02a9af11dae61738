"""The wheel, unpacked as pip would, must work from any folder and own only one name."""

import subprocess
import sys
import zipfile

from cellward import tree


def test_the_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=tree.ROOT, check=True, capture_output=True)
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"cellward"}

    (elsewhere / "bms").mkdir(parents=True)  # a user's own folder of that name must not matter
    (elsewhere / "short.toml").write_text("duration_s = 4\n[[at]]\nt = 0\nkey = true\n")
    launch = (
        f"import sys; sys.path[0] = {str(site)!r}; from cellward import cli, tree; "
        f"assert str(tree.ROOT).startswith({str(site)!r}); sys.exit(cli.main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", launch, "sim", "short.toml"],
        cwd=elsewhere,
        capture_output=True,
        text=True,
    )
    assert "drive" in done.stdout, done.stderr
    for needed in ("_tree/manifest.py", "_tree/firmware/main.py", "scenarios/ride.toml"):
        assert (site / "cellward" / needed).is_file()
