"""`python -m service.api FD` serves the API on a listening socket that it inherits."""

import socket
import sys

from service.api import start
from worker.settings import Settings

start(Settings.load(), socket.socket(fileno=int(sys.argv[1])))
