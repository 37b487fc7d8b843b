"""The link to a board, and the `Controller`. Needs only pyserial."""
