from rave.plan.data import Column

class Horizons:
    def __init__(self, classes: Column) -> None: ...
