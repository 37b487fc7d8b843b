"""The array's instrument in a server that also lets other programs reach the board."""

from collections.abc import Callable

from ..device.controller import Controller
from ..device.relay import BoardRelay
from .array_instrument import ArrayInstrument


class SharedInstrument(ArrayInstrument):
    """An `ArrayInstrument` with a `BoardRelay` at whichever port its board is on."""

    def __init__(self, connect: Callable[[], Controller]) -> None:
        super().__init__(connect)
        self._relay = BoardRelay(self)
        self.board()

    def board(self) -> Controller:
        board = super().board()
        if board.device:
            self._relay.listen(board.device)
        return board

    def abort(self) -> None:
        self._relay.close()
        super().abort()
