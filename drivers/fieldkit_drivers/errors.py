"""What can go wrong with an instrument or its bytes. Messages are written for the operator."""


class DriverError(Exception):
    """A request failed; the connection, if any, is still good."""


class ConnectionLost(DriverError):
    """The instrument is silent, unplugged or out of step. Close it and connect again."""


class Cancelled(DriverError):
    """`Driver.cancel` ended the call. The connection is still good."""


class NeedsCap(DriverError):
    """The instrument has turned out to have no shutter, and its `traits` now say so."""


class DecodeError(DriverError):
    """Bytes, a file or a profile cannot be read; the message names the place and the cause."""
