"""An executor for tests."""

import math
from concurrent.futures import Executor, Future


class Counting(Executor):
    """Runs each task at once, and remembers the labels of its blocks, alone and with their job's key."""

    def __init__(self, most=math.inf):
        self.blocks, self.keys, self._most = [], set(), most

    def submit(self, function, *arguments):
        future = Future()
        if len(self.blocks) < self._most:
            self.blocks += arguments[-1]
            self.keys |= {(arguments[1], label) for label in arguments[-1]}
            future.set_result(function(*arguments))
        else:
            future.set_exception(ConnectionError("the cluster is gone"))
        return future
