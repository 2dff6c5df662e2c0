"""The exceptions. Each is an `Error`, and also the built-in one that fits."""

import builtins
import errno


class Error(Exception):
    """Any failure of kmerlite. The message names the file, the place and the cause."""

    __module__ = "kmerlite"


class Warning(builtins.UserWarning):
    """Something that may make an answer other than what was meant."""

    __module__ = "kmerlite"


class UsageError(Error, ValueError):
    """A bad argument, expression or name, or a closed database."""


class ArgumentTypeError(Error, TypeError):
    """An argument of the wrong type."""


class DataError(Error, ValueError):
    """An input that is malformed, cut short or past a limit."""


class DamagedError(Error):
    """A database that fails its checks."""


class FileError(Error, OSError):
    """A failure to read or write."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or folder that is not there."""


class ExistingFileError(FileError, FileExistsError):
    """A file that would be replaced."""


class ForbiddenFileError(FileError, PermissionError):
    """A file that may not be read or written."""


def make(name: str, message: str, number: int | None) -> Error:
    """The exception of the class called `name`, for the native module to raise."""
    kind: type[Error] = globals()[name]
    if kind is ExistingFileError:
        number = errno.EEXIST
    if number is not None and issubclass(kind, OSError):
        return kind(number, message)
    return kind(message)
