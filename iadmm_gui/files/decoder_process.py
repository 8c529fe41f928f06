"""The program that runs in a decoder process. `isolation` starts it and sends it the calls."""

import os
import pickle
import sys


def serve() -> None:
    """Answer the calls that arrive on standard input, until the parent process closes it."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # some decoders print, which would corrupt the answers
    import iadmm_gui.files.decoding  # noqa: F401  # loaded now, so that the first call need not wait

    target = None
    while True:
        new_target, method, arguments = pickle.load(sys.stdin.buffer)
        target = new_target or target
        answer: tuple[object, Exception | None]
        try:
            answer = getattr(target, method)(*arguments), None
        except Exception as error:  # noqa: BLE001  # it is raised again in the parent
            answer = None, error.with_traceback(None)
        pickle.dump(answer, answers, protocol=5)  # this protocol does not copy arrays
        answers.flush()
        del answer, arguments, new_target
