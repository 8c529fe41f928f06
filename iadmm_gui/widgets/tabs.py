"""Tabs whose bar can share a row with other controls."""

from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QTabBar, QWidget


class Tabs(QStackedWidget):
    def __init__(self, pages: dict[str, QWidget]) -> None:
        super().__init__()
        self.bar = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.bar.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.bar.setAccessibleName("Results")
        for title, page in pages.items():
            self.bar.addTab(title)
            self.addWidget(page)
        self.bar.currentChanged.connect(self.setCurrentIndex)
        self.currentChanged.connect(self.bar.setCurrentIndex)

    def show_tab(self, page: QWidget, shown: bool) -> None:
        if not shown and self.currentWidget() is page:
            self.setCurrentIndex(0)
        if self.bar.isTabVisible(self.indexOf(page)) != shown:
            self.bar.setTabVisible(self.indexOf(page), shown)
