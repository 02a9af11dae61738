"""Writes the built-in profiles: python -m cellward.fitting.built_in ../shared/cells"""

import sys
from pathlib import Path

from cellward import tree
from cellward.fitting import fit
from cellward.fitting.profiles import POINTS, TERMS, Profile
from cellward.fitting.typical import typical
from cellward.logs import read

_MEASURED = {
    "nmc": (
        "lg_18650hg2",
        "Fitted to P. Kollmeyer, C. Vidal, M. Naguib, M. Skells (2020), LG 18650HG2 Li-ion\n"
        "Battery Data, Mendeley Data V3, doi:10.17632/cp3473x7xv.3 (CC BY 4.0).",
    ),
    "nca": (
        "panasonic_18650pf",
        "Fitted to P. Kollmeyer (2018), Panasonic 18650PF Li-ion Battery Data, Mendeley Data V1,\n"
        "doi:10.17632/wykht8y7tg.1 (CC BY 4.0).",
    ),
}


def source(profile: Profile, credit: str) -> str:
    words = profile.words()
    parts = [
        ("format, chemistry, error, hysteresis", 4),
        ("rested voltage", 51),
        ("cold shift", 11),
    ]
    lines = []
    for about, count in parts + [(term, 23) for term in TERMS]:
        lines.append(f"    # {about}")
        part, words = words[:count], words[count:]
        for start in range(0, count, POINTS):
            lines.append("    " + " ".join(f"{word}," for word in part[start : start + POINTS]))
    table = "\n".join(lines)
    return (
        f'"""The built-in {profile.chemistry} profile, written by cellward.fitting.built_in.\n\n'
        f'{credit}\n"""\n\n# fmt: off\nWORDS = (\n{table}\n)\n'
    )


def main(cells: Path) -> None:
    made = [(typical("lfp"), "From typical figures for LiFePO4 cells, not from a measurement.")]
    for chemistry, (folder, credit) in _MEASURED.items():
        logs = [read(path) for path in sorted((cells / folder).glob("*.csv"))]
        made.append((fit.fit(logs, chemistry).profile, credit))
    for profile, credit in made:
        target = tree.ROOT / "bms" / "gauge" / f"{profile.chemistry}.py"
        target.write_text(source(profile, credit), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
