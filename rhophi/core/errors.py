"""The one error that users see."""


class RhophiError(Exception):
    """Something the user can put right. The message names the cause and the cure."""


class DeviceError(RhophiError):
    """A device is absent, busy or silent. Unlike a mistake in the site file, that may pass by itself."""
