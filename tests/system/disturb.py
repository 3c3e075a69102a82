"""Run a seqalign command, and disturb it just before a chosen file operation.

usage: python disturb.py kill|pause|fill-disk PATTERN COMMAND...

PATTERN is a regular expression for the operation, which reads `rename NEW_PATH` or `rmtree PATH`.
"""

import os
import re
import resource
import signal
import sys

from seqalign.cli.main import main

DISTURBANCES = {
    "kill": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "pause": lambda: os.kill(os.getpid(), signal.SIGSTOP),
    "fill-disk": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
}
PATH_ARGUMENT = {"os.rename": 1, "shutil.rmtree": 0}

pending, pattern = [DISTURBANCES[sys.argv.pop(1)]], sys.argv.pop(1)


def watch(event, arguments):
    if pending and event in PATH_ARGUMENT:
        operation = f"{event.partition('.')[2]} {arguments[PATH_ARGUMENT[event]]}"
        if re.fullmatch(pattern, operation):
            pending.pop()()


sys.addaudithook(watch)
main()
