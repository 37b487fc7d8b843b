"""The public names from polarray_formats. lazy-loader finds names only within this package."""

from polarray_formats.entry import Entry as Entry
from polarray_formats.errors import FaultError as FaultError
from polarray_formats.errors import InputError as InputError
from polarray_formats.errors import InstrumentError as InstrumentError
from polarray_formats.errors import LinkError as LinkError
from polarray_formats.errors import PolarrayError as PolarrayError
from polarray_formats.errors import PolarrayWarning as PolarrayWarning
from polarray_formats.errors import ToolError as ToolError
from polarray_formats.profile import Profile as Profile
from polarray_formats.state import State as State
from polarray_formats.table import Table as Table
from polarray_formats.target import Target as Target
from polarray_formats.word import WordFormat as WordFormat
