"""How TI's programs are called. Recorders stand in for them, so nothing here is compiled."""

from xml.etree import ElementTree

import pytest

from flashing.kit import FLASH, RAM, Section, coff, memory, serve, stream
from relayhil.flashing import dslite, tools
from relayhil.virtual.boot import BootingChip

LINKER = """
if "-z" in arguments:
    open(arguments[arguments.index("-o") + 1], "wb").write({image!r})
    open(arguments[arguments.index("-m") + 1], "w").write("map")
else:
    stem = os.path.splitext(os.path.basename(arguments[-1]))[0]
    open(arguments[-2].split("=")[1] + "/" + stem + ".obj", "w")
"""
GAIN = """
from relaymodel import Block, f32

class {name}(Block):
    def __init__(self, gain: float = 2.0) -> None:
        self.gain = f32(gain)

    def step(self, current: f32) -> f32:
        return self.gain * current
"""


@pytest.fixture
def design(write):
    def make(name="Gain"):
        return f"{write(GAIN.format(name=name).encode(), f'{name.lower()}.py')}:{name}"

    return make


@pytest.mark.parametrize(
    ("program", "start"), [("DSLite", ["flash"]), ("dslite.sh", ["--mode", "flash"])]
)
def test_dslite_gets_the_checked_bytes_and_a_configuration(cli, write, stand_in, program, start):
    calls = stand_in(program)
    result = cli("flash", "--image", write(coff(FLASH)), "--probe", "xds110")
    [(arguments, files)] = calls()
    ccxml, image = files
    assert (result.status, arguments) == (0, [*start, "-c", ccxml, "-e", "-f", "-v", image])
    assert bytes.fromhex(files[image]) == coff(FLASH)
    tree = ElementTree.fromstring(bytes.fromhex(files[ccxml]))
    assert [instance.get("href") for instance in tree.iter("instance")] == [
        "connections/TIXDS110_Connection.xml",
        "drivers/tixds510c28x.xml",
        "devices/f28335.xml",
    ]
    assert "interrupted erase" in result.err


def test_dslite_loads_ram_with_the_users_own_configuration(cli, write, stand_in):
    calls = stand_in("DSLite")
    probe = write(b"<mine/>", "mine.ccxml")
    assert not cli("flash", "--image", write(coff(RAM)), "--probe", probe, "--memory", "ram").status
    [(arguments, files)] = calls()
    assert (arguments[0], bytes.fromhex(files[arguments[2]])) == ("load", b"<mine/>")


@pytest.mark.parametrize(
    "data",
    [coff([*FLASH, Section(0x33FFF8, [0] * 8)]), coff(RAM), stream(FLASH), b"\x7fELF", b""],
    ids=["password", "ram", "stream", "elf", "empty"],
)
def test_dslite_is_not_started_for_a_refused_file(cli, write, stand_in, data):
    calls = stand_in("DSLite")
    assert cli("flash", "--image", write(data), "--probe", "xds100v2").status == 2
    assert calls() == []


@pytest.mark.parametrize(
    ("then", "timeout", "message"),
    [("sys.exit(3)", 60, "exit status 3"), ("import time; time.sleep(60)", 0.2, "did not finish")],
)
def test_a_failing_dslite(cli, write, stand_in, monkeypatch, then, timeout, message):
    stand_in("DSLite", then)
    monkeypatch.setattr(dslite, "TIMEOUT", timeout)
    result = cli("flash", "--image", write(coff(FLASH)), "--probe", "xds110")
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("flash --port loop://", "name the board"),
        ("flash corrector", "one way"),
        ("flash corrector --port loop:// --probe xds110", "one way"),
        ("flash corrector --port loop:// --memory flash", "--kernel"),
        ("flash corrector --probe other", "xds100v2"),
        ("flash corrector --image a.out --port loop://", "already built"),
        ("flash simulator --design corrector --port loop://", "corrector's place"),
        ("firmware --set pickup=1", "name the board"),
    ],
)
def test_mistaken_options(cli, line, message):
    result = cli(*line.split())
    assert result.status == 2
    assert message in result.err


def test_without_cl2000_nothing_is_written(cli, tmp_path):
    result = cli("firmware", "-o", tmp_path / "out")
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert "ti.com/tool/C2000-CGT" in result.err


def test_the_newest_installed_compiler_is_found(stand_in, tmp_path, monkeypatch):
    for version in ("6.4.2", "25.11.1.LTS", "22.6.3.LTS"):
        program = tmp_path / f"ti-cgt-c2000_{version}" / "bin" / "cl2000"
        program.parent.mkdir(parents=True)
        program.touch(0o755)
    monkeypatch.setattr(tools, "install_roots", lambda: [tmp_path])
    assert "25.11.1" in str(tools.CL2000.find())


def test_every_call_of_cl2000_has_the_exactness_flags(cli, stand_in, design, tmp_path):
    calls = stand_in("cl2000", LINKER.format(image=coff(FLASH)))
    result = cli("firmware", "--design", design(), "--memory", "flash", "-o", tmp_path)
    assert result.status == 0, result.err
    *compiles, link = [arguments for arguments, _ in calls()]
    exact = {"--float_support=fpu32", "--fp_mode=strict", "--fp_reassoc=off", "--abi=coffabi"}
    assert all(exact <= set(arguments) for arguments in (*compiles, link[: link.index("-z")]))
    assert all("--opt_for_speed=3" in arguments for arguments in compiles)  # as it is priced
    assert {"board/main.cpp", "board/code_start.asm", "rs_exact.cpp"} <= {
        arguments[-1] for arguments in compiles
    }
    assert sum(word.endswith(".obj") for word in link) == len(compiles)
    assert [word for word in link if word.endswith(".cmd")] == ["board/flash.cmd"]
    assert (tmp_path / "corrector-flash.out").read_bytes() == coff(FLASH)


@pytest.mark.parametrize(
    ("then", "message"),
    [
        ("print('line 3: error #20'); sys.exit(1)", "error #20"),
        ("", "did not compile"),
        (LINKER.format(image=coff([*RAM, Section(0x33FFF8, [0])])), "password"),
    ],
    ids=["error", "no object", "unsafe"],
)
def test_a_failed_build_leaves_no_image(cli, stand_in, design, tmp_path, then, message):
    stand_in("cl2000", then)
    result = cli("firmware", "--design", design(), "-o", tmp_path / "out")
    assert (result.status, (tmp_path / "out").exists()) == (2, False)
    assert message in result.err


def test_flash_builds_and_then_loads(cli, stand_in, design):
    stand_in("cl2000", LINKER.format(image=coff(RAM)))
    chip = BootingChip()
    with serve(chip.receive) as port:
        result = cli("flash", "--design", design(), "--set", "gain=3", "--port", port)
    assert (result.status, chip.ram) == (0, memory(RAM))


def test_the_source_tree_follows_the_design_and_keeps_the_users_work(cli, design, tmp_path):
    def export(name):
        return cli("firmware", "--sources", "--design", design(name), "-o", tmp_path)

    tree = tmp_path / "corrector-ram"
    assert export("Gain").status == 0
    assert [path.name for path in tree.rglob("*.cmd")] == ["ram.cmd"]
    assert "--fp_reassoc=off" in (tree / "OPTIONS.txt").read_text()
    assert list(tree.rglob("gain.*"))

    (tree / "mine.cpp").write_text("// mine")
    assert export("Other").status == 0
    assert not list(tree.rglob("gain.*"))
    assert (tree / "mine.cpp").exists()

    (tree / "board" / "board.h").write_text("// edited")
    assert export("Gain").status == 2
    assert (tree / "board" / "board.h").read_text() == "// edited"
