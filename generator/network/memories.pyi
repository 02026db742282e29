from generator.graph.path_graph import Graph
from generator.network.horizons import Horizons
from rave.plan.data import Column

class Memories:
    def __init__(
        self, graph: Graph, crew: int, chain: Column, live: Column, first_words: Column, shared: Horizons
    ) -> None: ...
