"""Studies that reproduce a paper's tables, and the runner that they share."""

from importlib import import_module
from typing import TYPE_CHECKING

from relaymodel.errors import RelaysmithError

if TYPE_CHECKING:
    from relaysmith.studies.plan import Study

# Each is the `STUDY` of the module of that name in this package, imported only to be run.
STUDIES = {
    "ct": "CT saturation correction, detectors and phasors (Santos)",
    "distance": "the impedance methods, and CT saturation in zone 1 (Senger et al.)",
    "frequency": "the frequency estimators under ten tests, ranked (Marchesan)",
    "islanding": "detection formulas beside a simulated island (Vieira et al.)",
}


def find_study(name: str) -> "Study":
    if name not in STUDIES:
        raise RelaysmithError(f"there is no study {name!r}; choose from {', '.join(STUDIES)}")
    study: Study = import_module(f"{__name__}.{name}").STUDY
    return study
