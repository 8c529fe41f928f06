"""The training tasks, by name. Each is a module that turns a batch of examples into a loss."""

from solver.training.tasks.base import Task
from solver.training.tasks.depth import BlurMapTask
from solver.training.tasks.fusion import FusionTask
from solver.training.tasks.guard import GuardTask
from solver.training.tasks.prior import PriorTask

__all__ = ["TASKS", "Task"]

TASKS: dict[str, type[Task]] = {
    "prior": PriorTask,
    "fusion": FusionTask,
    "guard": GuardTask,
    "map": BlurMapTask,
}
