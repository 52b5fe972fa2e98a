"""An executor for tests."""

import math
from concurrent.futures import Executor, Future


class Counting(Executor):
    """Runs each task at once, and remembers its blocks."""

    def __init__(self, most=math.inf):
        self.blocks, self._most = [], most

    def submit(self, function, *arguments):
        future = Future()
        if len(self.blocks) < self._most:
            self.blocks += arguments[-1]
            future.set_result(function(*arguments))
        else:
            future.set_exception(ConnectionError("the cluster is gone"))
        return future
