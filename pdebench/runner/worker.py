"""The worker process: receives tasks on a socket and answers each, until the socket closes."""

import os
import sys
import threading
from multiprocessing.connection import Connection
from typing import Any


def main(descriptor: int) -> None:
    from pdebench.runner import meter
    from pdebench.runner.evaluation import Evaluator

    os.set_inheritable(descriptor, False)
    connection, lock = Connection(descriptor), threading.Lock()

    def send(kind: str, content: Any) -> None:
        with lock:
            connection.send((kind, content))

    meter.compile_observers.append(lambda busy: send("compiling", busy))
    evaluate = Evaluator(send)
    sys.dont_write_bytecode = True  # bytecode can hide an edit made within the same second
    send("ready", None)
    while True:
        try:
            task = connection.recv()
        except EOFError:
            return
        outcome = evaluate(task)
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        send("done", outcome)


if __name__ == "__main__":
    main(int(sys.argv[1]))
