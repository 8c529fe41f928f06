"""`python -m solver.training NETWORK PICTURES CHECKPOINT --hours H`"""

import argparse
from pathlib import Path

from solver.errors import InputError
from solver.runtime import bands, heap
from solver.training.supply import Supply

# A crop's side, the crops in a batch, and the examples that are kept.
_ON_A_PROCESSOR, _ON_A_GPU = (96, 6, 7000), (192, 16, 24_000)


def main() -> None:
    # Imported here, since every process that makes examples imports this module too.
    import torch

    from solver.training import export
    from solver.training.tasks import TASKS
    from solver.training.trainer import Trainer

    parser = argparse.ArgumentParser(prog="python -m solver.training")
    parser.add_argument("network", choices=list(TASKS))
    parser.add_argument("pictures", type=Path, help="a folder of sharp PNG, WebP or JPEG pictures")
    parser.add_argument("checkpoint", type=Path, help="the file to save in, and to resume from")
    parser.add_argument("--hours", type=float, required=True, help="in all, with those done")
    parser.add_argument("--weights", type=Path, help="the file to write (the one that ships)")
    parser.add_argument("--from-scratch", action="store_true", help="ignore the shipped weights")
    parser.add_argument("--side", type=int, choices=range(96, 257, 32), help="of a crop")
    parser.add_argument("--workers", type=int, default=max(1, bands.CORES - 1), help="for examples")
    arguments = parser.parse_args()

    heap.reuse_freed_memory()  # fresh pages would take a third of the time
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    on_gpu, kind = torch.cuda.is_available(), TASKS[arguments.network]
    (side, *sizes), task = _ON_A_GPU if on_gpu else _ON_A_PROCESSOR, kind()
    if not arguments.from_scratch:
        export.load(task, task.weights)
    trainer = Trainer(task, arguments.checkpoint, torch.device("cuda" if on_gpu else "cpu"))
    side, pictures = arguments.side or side, arguments.pictures
    supply = Supply(kind.example, side, pictures, arguments.workers, trainer.steps)
    try:
        trainer.train(supply, 3600 * arguments.hours, *sizes)
    except InputError as error:
        parser.error(str(error))
    finally:
        supply.close()
    export.export(trainer.average, arguments.weights or task.weights)


if __name__ == "__main__":
    main()
