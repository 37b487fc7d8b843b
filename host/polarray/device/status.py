"""The values in which a board reports its state and its sweep's progress."""

from dataclasses import dataclass, field

from polarray_formats.display import displayed
from polarray_formats.wire import SweepState

from .session import FieldValues


@dataclass(frozen=True)
class SweepStatus:
    """The progress of the running sweep, or else of the latest one.

    Attributes:
        state: `running`, `done`, `stopped` or `failed`.
        steps: The number of words latched so far.
        early: The number of triggers that came too soon to make a step. It stops at 65,535.
        first_early_after: The number of steps made before the first early trigger, or None if no
            trigger was early.
    """

    state: str
    steps: int
    early: int
    first_early_after: int | None

    @staticmethod
    def of(state: FieldValues) -> "SweepStatus":
        """Makes a `SweepStatus` from `state`, the fields of a STATUS reply."""
        first_early_after = state["first_early"] if state["early"] else None
        name = SweepState(state["sweep"]).name.lower()
        return SweepStatus(name, state["steps"], state["early"], first_early_after)


@displayed
@dataclass(frozen=True)
class Status:
    """The board's state at one moment.

    Attributes:
        entries: The number of entries in the table in use.
        enabled: Whether the outputs are on.
        word: The word on the diodes, or None while the outputs are off.
        entry: That word's index in the table, from 0. It is None unless the word was selected from
            the table that is now in use.
        angle_deg: That entry's polarization angle, or None.
        label: That entry's label, or None.
        faults: A description of each fault since power-up or `clear_faults`.
        saved: Whether the table in use is the one in the flash, or None if no table is saved.
        power_up_entry: The index, in the saved table, of the entry that is applied at power-up, or
            None.
        sweep: The running or latest sweep, or None if there has been none.
        fault_bits: The same faults as the bits of the protocol's STATUS reply.
        last_word: The word that was latched last, even if the outputs have been turned off since.
            It is 0 after power-up.
        table_id: A checksum of the table in use, which changes when another is loaded.
    """

    entries: int
    enabled: bool
    word: int | None
    entry: int | None
    angle_deg: float | None
    label: str | None
    faults: tuple[str, ...]
    saved: bool | None = None
    power_up_entry: int | None = None
    sweep: SweepStatus | None = None
    fault_bits: int = field(default=0, compare=False, repr=False)
    last_word: int = field(default=0, compare=False, repr=False)
    table_id: int = field(default=0, compare=False, repr=False)
