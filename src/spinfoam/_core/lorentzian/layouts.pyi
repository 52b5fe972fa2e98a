NODE_FACES: list[list[int]]
