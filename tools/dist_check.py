"""Build the sdist and the wheel, and run the product from the wheel and from a git URL.

Everything runs outside the checkout. The wheel holds the working tree, and the URL the last commit.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
# Where each folder of the checkout lies in the wheel.
SHIPPED = {"codegen": "", "hil": "", "host": "", "firmware": "relaygen/firmware/"}
_NOT_INHERITED = ("PYTHONPATH", "CXX", "RELAYSMITH_")


def run(*command: str | Path, folder: Path, **variables: str) -> str:
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
    done = subprocess.run(
        command,
        cwd=folder,
        env=inherited | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if done.returncode != 0:
        sys.exit(f"{done.stdout}\nfailed: {' '.join(map(str, command))}")
    return done.stdout


def build_wheel(folder: Path) -> Path:
    """`build` makes the wheel from the sdist, so a whole wheel proves a whole sdist."""
    run(sys.executable, "-m", "build", "--outdir", folder / "dist", CHECKOUT, folder=folder)
    (wheel,) = folder.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        present = set(archive.namelist())
    for name in run("git", "ls-files", *SHIPPED, folder=CHECKOUT).splitlines():
        top, _, rest = name.partition("/")
        if (CHECKOUT / name).exists() and SHIPPED[top] + rest not in present:
            sys.exit(f"{wheel.name} lacks {name}")
    print(f"ok  {wheel.name}: {len(present)} files", flush=True)
    return wheel


def exercise(source: str, scripts: Path, folder: Path, cache: Path) -> None:
    folder.mkdir()
    which_compiler = (
        "from relaygen.host.toolchain import find_compiler; print(find_compiler().name)"
    )
    for path, packaged in ((os.environ["PATH"], False), (str(scripts), True)):
        compiler = run(scripts / "python", "-c", which_compiler, folder=folder, PATH=path).strip()
        if (compiler == "zig") != packaged:
            sys.exit(f"found {compiler}; the check needs a system compiler and the cc extra's")
        demo = (scripts / "relaysmith", "demo", "-o", compiler)
        run(*demo, folder=folder, PATH=path, RELAYSMITH_CACHE=str(cache))
        if not any((folder / compiler).rglob("*.html")):
            sys.exit("the demo wrote no report")
        print(f"ok  {source}: demo with {compiler}", flush=True)
    run(scripts / "relaysmith", "firmware", "--sources", folder=folder, PATH=str(scripts))
    if len(list(folder.glob("build/firmware/*/board/main.cpp"))) != 2:
        sys.exit("firmware --sources did not write both boards")
    print(f"ok  {source}: firmware --sources", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--venv", type=Path, help="keep the dependencies here between runs")
    kept = parser.parse_args().venv
    with tempfile.TemporaryDirectory(prefix="relaysmith-dist-") as scratch:
        folder = Path(scratch)
        environment = kept.resolve() if kept else folder / "venv"
        if not (environment / "pyvenv.cfg").exists():
            venv.create(environment, with_pip=True)
        scripts = environment / ("Scripts" if os.name == "nt" else "bin")
        pip = (scripts / "python", "-m", "pip")
        wheel = f"relaysmith[cc] @ {build_wheel(folder).as_uri()}"
        # Older pips take no extra with a git+file URL, so the wheel's stays for both.
        sources = {"wheel": wheel, "git": f"git+{CHECKOUT.as_uri()}"}
        for source, requirement in sources.items():
            run(*pip, "uninstall", "--yes", "relaysmith", folder=folder)
            run(*pip, "install", "--no-compile", requirement, folder=folder)
            exercise(source, scripts, folder / source, folder / "cache")


if __name__ == "__main__":
    main()
