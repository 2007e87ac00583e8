"""How far: straight line, street network, graph or matrix, as costs between demand and sites."""

from locmodel.travel.base import Travel
from locmodel.travel.costs import Costs, Lists
from locmodel.travel.matrix import Matrix
from locmodel.travel.network import Network
from locmodel.travel.places import Places
from locmodel.travel.straight import StraightLine

__all__ = ["Costs", "Lists", "Matrix", "Network", "Places", "StraightLine", "Travel"]
