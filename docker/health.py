"""The container's health check: exits 0 while samples flow."""

import os
import sys
from http.client import HTTPConnection

connection = HTTPConnection("127.0.0.1", int(os.environ["WQN_HTTP_ADDRESS"].rpartition(":")[2]), 4)
try:
    connection.request("GET", "/healthz")
    sys.exit(connection.getresponse().status != 200)
except OSError as error:
    sys.exit(str(error))
