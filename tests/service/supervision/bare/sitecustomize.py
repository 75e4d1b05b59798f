"""On PYTHONPATH, takes away from Python what Windows lacks."""

import errno
import os
import select
import signal
import socket
import stat
import subprocess
import sys

import psutil  # noqa: F401  It has a module for each system, and this one's needs what follows.
import zmq

for name in ("fcntl", "resource", "pwd", "grp", "termios"):
    sys.modules[name] = None
for module, names in {
    signal: "SIGHUP SIGALRM SIGCONT SIGSTOP SIGUSR1 SIGUSR2 SIGPIPE alarm setitimer",
    os: "fork getuid geteuid setsid killpg mkfifo sched_getaffinity getloadavg pread O_NONBLOCK",
    socket: "AF_UNIX",
}.items():
    for name in names.split():
        delattr(module, name)


def socketpair():
    """Over loopback, as Python makes one on Windows."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        return socket.create_connection(server.getsockname()), server.accept()[0]


socket.socketpair = socketpair


def refuse(owner, name, when, error):
    real = getattr(owner, name)

    def guarded(*args, **named):
        if when(*args, **named):
            raise error
        return real(*args, **named)

    setattr(owner, name, guarded)


def is_socket(file, fstat=os.fstat):
    return stat.S_ISSOCK(fstat(file if isinstance(file, int) else file.fileno()).st_mode)


def is_posix_only(*_, pass_fds=(), preexec_fn=None, **__):
    return pass_fds or preexec_fn


refuse(subprocess.Popen, "__init__", is_posix_only, ValueError("not supported on Windows"))
refuse(os, "fstat", is_socket, OSError(errno.EBADF, "a socket is no file"))
refuse(select, "select", lambda r, *_: not all(map(is_socket, r)), OSError("not a socket"))
for name in ("bind", "connect"):
    no_ipc = zmq.ZMQError(zmq.EPROTONOSUPPORT)
    refuse(zmq.Socket, name, lambda _, address: address.startswith("ipc:"), no_ipc)
zmq.has = lambda feature, has=zmq.has: feature != "ipc" and has(feature)
