"""Hand a command to the server, with this process's folder, environment and streams, and end as it ends."""

import marshal
import os
import socket
import sys

SIGKILL = 9

address, *arguments = sys.argv[1:]
with socket.socket(socket.AF_UNIX) as server:
    server.connect(address)
    socket.send_fds(server, [b"."], [0, 1, 2])
    folder = os.getcwd()  # noqa: PTH109 (pathlib takes longer to load than all of this)
    server.sendall(marshal.dumps((arguments, folder, dict(os.environ), os.getsid(0), os.getpgid(0))))
    server.shutdown(socket.SHUT_WR)
    status = server.recv(1)
if not status:
    os.kill(os.getpid(), SIGKILL)
os._exit(status[0])
