"""What can go wrong on a bench. Each message names the cause and any remedy."""

from relaymodel.errors import RelaysmithError


class BenchError(RelaysmithError):
    """A board, an instrument or their set-up failed."""


class LinkError(BenchError):
    """A board's port cannot be opened, has gone, or gives no valid answer."""


class BoardReset(BenchError):
    """A board restarted and lost its settings. It can be configured again straight away."""


class WrongFirmware(BenchError):
    """A board has another role, protocol version or design than the one that is needed."""


class CommandRefused(BenchError):
    """A board understood a command and did not carry it out."""
