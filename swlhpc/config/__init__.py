"""INI text to checked, frozen settings."""

from swlhpc.config.errors import InputError
from swlhpc.config.reader import load, parse
from swlhpc.config.settings import Section, Settings

__all__ = ["InputError", "Section", "Settings", "load", "parse"]
