"""Program the chip over JTAG with TI's DSLite."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from relayhil.flashing.guard import JTAG_FLASH, JTAG_RAM, check_image
from relayhil.flashing.image import Image, ImageError
from relayhil.flashing.progress import ERASE_WARNING, Progress
from relayhil.flashing.tools import DSLITE, ToolError

TIMEOUT = 600.0  # s; far longer than any erase, since stopping DSLite in one is the hazard

# The connection's name and file, and the driver's file.
_PROBES = {
    "xds100v2": ("XDS100v2", "TIXDS100v2_Connection.xml", "tixds100v2c28x.xml"),
    "xds110": ("XDS110", "TIXDS110_Connection.xml", "tixds510c28x.xml"),
}

_CCXML = """\
<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<configurations XML_version="1.2" id="configurations_0">
  <configuration XML_version="1.2" id="{name}">
    <instance XML_version="1.2" desc="{name}" id="{name}"
              href="connections/{connection}" xml="{connection}" xmlpath="connections"/>
    <connection XML_version="1.2" id="{name}">
      <instance XML_version="1.2" id="drivers"
                href="drivers/{driver}" xml="{driver}" xmlpath="drivers"/>
      <platform XML_version="1.2" id="platform_0">
        <instance XML_version="1.2" desc="TMS320F28335_0" id="TMS320F28335_0"
                  href="devices/f28335.xml" xml="f28335.xml" xmlpath="devices"/>
      </platform>
    </connection>
  </configuration>
</configurations>
"""


def target_configuration(probe: str) -> bytes:
    """The .ccxml for a probe that we know, or the contents of the user's own .ccxml."""
    if probe.lower().endswith(".ccxml"):
        return Path(probe).read_bytes()
    if probe.lower() not in _PROBES:
        raise ToolError(f"the probe is {', '.join(_PROBES)} or a .ccxml file, not {probe!r}")
    model, connection, driver = _PROBES[probe.lower()]
    name = f"Texas Instruments {model} USB Debug Probe_0"
    return _CCXML.format(name=name, connection=connection, driver=driver).encode()


def program_jtag(image: Image, configuration: bytes, progress: Progress, *, flash: bool) -> None:
    """Erase, write and verify the flash, or else load RAM and start the program."""
    check_image(image, JTAG_FLASH if flash else JTAG_RAM)
    if image.coff is None:
        raise ImageError(f"{image.name} is a boot stream; DSLite needs the linked .out file")
    program = DSLITE.find()
    with tempfile.TemporaryDirectory(prefix="relaysmith-") as folder:
        # DSLite gets the bytes that were checked, whatever has happened to the file since.
        executable, ccxml = Path(folder, "image.out"), Path(folder, "f28335.ccxml")
        executable.write_bytes(image.coff)
        ccxml.write_bytes(configuration)
        launcher = ["--mode"] if program.suffix in (".sh", ".bat") else []  # UniFlash's
        mode, options = ("flash", ["-e", "-f", "-v"]) if flash else ("load", ["-f"])
        if flash:
            progress.warn(f"DSLite is about to erase the flash. {ERASE_WARNING}")
        command = [str(program), *launcher, mode, "-c", str(ccxml), *options, str(executable)]
        status = _run_to_the_end(command, progress)
    if status != 0:
        raise ToolError(
            f"DSLite failed with exit status {status}. Check the board's power and the probe on "
            "P1; the eZdsp's own USB emulator does not work with current versions."
        )


def _run_to_the_end(command: list[str], progress: Progress) -> int:
    """Run in a process group of its own, so that Ctrl-C cannot stop an erase half way."""
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=sys.__stderr__,  # its output is progress
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from error
    deadline = time.monotonic() + TIMEOUT
    while True:
        try:
            return process.wait(deadline - time.monotonic())
        except KeyboardInterrupt:
            progress.warn(f"waiting for DSLite to finish. {ERASE_WARNING}")
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
            raise ToolError(
                f"DSLite did not finish in {TIMEOUT:g} s and was stopped. Keep the board powered, "
                "check the probe and try again."
            ) from None
