"""Where long jobs say what they are doing. The command line shows it; a script may."""

import logging

progress = logging.getLogger("polarray").info
