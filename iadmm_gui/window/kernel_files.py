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
from iadmm_gui.study.state import Study
from iadmm_gui.window.context import Context
from iadmm_gui.worker.tasks import Progress
from solver import KernelBlur

_FILTERS = {"Kernels": (*KERNEL_SUFFIXES, *(suffix.upper() for suffix in KERNEL_SUFFIXES))}


class KernelOpener:
    def __init__(self, context: Context) -> None:
        self._context = context
        controls = context.workspace.panel.blur
        controls.kernel_file_requested.connect(self.browse)
        controls.as_is_chosen.connect(self._reopen)
        context.session.opened.connect(lambda: context.tasks.cancel("kernel"))

    def browse(self) -> None:
        self._context.workspace.show_session()  # the list goes back to the kind in use
        if path := self._context.dialogs.file_to_open("Open a kernel", "kernel", _FILTERS):
            self._open(KernelFile(path))

    def _reopen(self, as_is: bool) -> None:
        blur = self._context.session.study.blur
        self._context.workspace.show_panel()  # the tick follows once the file is read
        if isinstance(blur, KernelBlur) and blur.source:
            self._open(replace(KernelFile.parse(blur.source), as_is=as_is))

    def _open(self, file: KernelFile) -> None:
        context, session = self._context, self._context.session
        picture = session.job.source.picture
        takes_several = session.study.mode == "restore" and not session.study.others

        def work(_: Progress) -> LoadedKernel | list[str]:
            try:
                return read_kernel(file, picture.channel_count if takes_several else 1)
            except SeveralKernels:
                return kernel_names(file.path)

        def adopted(study: Study, loaded: LoadedKernel) -> Study:
            study = study.with_blur(loaded.blur)
            each = loaded.channels
            return study.with_channels(each, picture.channel) if each else study

        def done(outcome: LoadedKernel | list[str]) -> None:
            if isinstance(outcome, LoadedKernel):
                session.document.kernel_notes |= dict.fromkeys(outcome.blurs, outcome.notes)
                session.edit(lambda study: adopted(study, outcome))
            elif (
                index := context.dialogs.pick("The file holds several matrices.", outcome)
            ) is not None:
                self._open(replace(file, number=index + 1))

        context.tasks.start("kernel", work, done, title=f"Opening {file.path.name}")
