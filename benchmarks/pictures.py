"""Redraw the manual's pictures of gapso's own output, in docs/images.

python benchmarks/pictures.py [NAME ...]

Needs the extras `bench` and `plot`, and for the report, `chromium` on the PATH.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from design import LOGISTIC
from PIL import Image
from scipy.optimize import rosen

import gapso
from gapso_design import optimal_design

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def command(line, folder):
    subprocess.run([sys.executable, "-m", "gapso", *shlex.split(line)], cwd=folder, check=True)


def result(path):
    gapso.minimize(rosen, [(-5, 5)] * 4, budget=2000, seed=1).plot().savefig(path)


def front(path):
    def beam(design):
        width = design["width"]
        height = design["height"]
        return {"mass": 7.85e-3 * width * height, "stiffness": 5.25e-5 * width * height**3}

    gapso.minimize(
        beam,
        {"width": (10, 60), "height": (10, 100)},
        objectives={"mass": "min", "stiffness": "max"},
        constraints=lambda design: design["height"] - 4 * design["width"],
        budget=60,
        seed=1,
    ).plot().savefig(path)


def design(path):
    approximate = {key: value for key, value in LOGISTIC.items() if key != "runs"}
    optimal_design(approximate, seed=1).plot(path)


def tomography(path):
    command(
        "tomography --phantom shepp-logan --size 25 --views 8 --seed 1 --tv 0.1"
        f" --compare udfo-z5,fbp,sirt,lp --out {path.name}",
        path.parent,
    )


def report(path):
    browser = shutil.which("chromium") or sys.exit("The report's picture needs chromium.")
    command(
        "bench --suite bbob --configs default,pycma,scipy-de --dims 2 --runs 7"
        " --budget-per-dim 200 --workers 0 --out results",
        path.parent,
    )
    command("report results", path.parent)
    flags = ["--headless", "--disable-gpu", "--hide-scrollbars", "--window-size=1140,740"]
    flags += ["--no-first-run", "--disable-background-networking", "--disable-component-update"]
    flags += ["--disable-sync", "--disable-quic", f"--user-data-dir={path.parent / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # It does not start as root otherwise.
    page = path.parent / "results" / "report.html"
    subprocess.run([browser, *flags, f"--screenshot={path}", page.as_uri()], check=True)


PICTURES = {draw.__name__: draw for draw in (result, front, design, tomography, report)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PICTURES))
    names = parser.parse_args().names or list(PICTURES)
    if unknown := [name for name in names if name not in PICTURES]:
        parser.error(f"there is no picture {unknown[0]!r}; choose from {', '.join(PICTURES)}")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{name}.png")
            PICTURES[name](path)
            # A palette keeps the repository small.
            Image.open(path).convert("RGB").quantize(256).save(IMAGES / path.name, optimize=True)


if __name__ == "__main__":
    main()
