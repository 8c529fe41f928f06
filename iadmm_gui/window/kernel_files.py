"""Opening a kernel file as the blur."""

from dataclasses import replace

from iadmm_gui.files.kernels import (
    KERNEL_SUFFIXES,
    KernelFile,
    LoadedKernel,
    SeveralKernels,
    kernel_names,
    read_kernel,
)
from iadmm_gui.widgets.controls.blur_section import BlurSection
from iadmm_gui.window.dialogs import Dialogs
from iadmm_gui.window.session import Session
from iadmm_gui.worker.tasks import Progress, Tasks
from solver import KernelBlur

_FILTERS = {"Kernels": (*KERNEL_SUFFIXES, *(suffix.upper() for suffix in KERNEL_SUFFIXES))}


class KernelOpener:
    def __init__(
        self, session: Session, tasks: Tasks, dialogs: Dialogs, controls: BlurSection
    ) -> None:
        self._session, self._tasks, self._dialogs = session, tasks, dialogs
        controls.kernel_file_requested.connect(self._browse)
        controls.as_is_chosen.connect(self._reopen)
        session.shown.connect(lambda: tasks.cancel("kernel"))

    def _browse(self) -> None:
        self._session.changed.emit()  # the list goes back to the kind in use
        if path := self._dialogs.file_to_open("Open a kernel", "kernel", _FILTERS):
            self._open(KernelFile(path))

    def _reopen(self, as_is: bool) -> None:
        blur = self._session.study.blur
        self._session.changed.emit()  # the tick follows once the file is read
        if isinstance(blur, KernelBlur) and blur.source:
            self._open(replace(KernelFile.parse(blur.source), as_is=as_is))

    def _open(self, file: KernelFile) -> None:
        session, picture = self._session, self._session.job.source.picture
        count = session.study.kernel_count(picture)

        def work(_: Progress) -> LoadedKernel | list[str]:
            try:
                return read_kernel(file, count)
            except SeveralKernels:
                return kernel_names(file.path)

        def done(outcome: LoadedKernel | list[str]) -> None:
            if isinstance(outcome, LoadedKernel):
                session.document.kernel_notes |= dict.fromkeys(outcome.blurs, outcome.notes)
                session.edit(lambda study: study.with_kernels(outcome, picture))
            elif (
                index := self._dialogs.pick("The file holds several matrices.", outcome)
            ) is not None:
                self._open(replace(file, number=index + 1))

        self._tasks.start("kernel", work, done, title=f"Opening {file.path.name}")
