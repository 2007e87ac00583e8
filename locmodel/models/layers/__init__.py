"""The two sides of every model, and how a user's table or arrays become them."""

from locmodel.models.layers.base import Layer
from locmodel.models.layers.demand import Demand
from locmodel.models.layers.sites import STATUSES, Sites

__all__ = ["STATUSES", "Demand", "Layer", "Sites"]
