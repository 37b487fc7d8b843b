"""The instruments round the array: one that takes readings, and those that move things."""
