"""An FSLeyes tool that runs postspm on the selected overlay and shows the result.

FSLeyes has a Python of its own, often an old one, so this file runs the command and never imports postspm.
"""

from __future__ import annotations

import itertools
import json
import os
import re
import subprocess
import textwrap
import threading
from pathlib import Path
from typing import Any

import wx
from fsl.data.image import Image
from fsleyes import colourmaps
from fsleyes.actions import Action
from fsleyes_widgets.utils import status

COMMAND = "postspm"  # `postspm install-plugin fsleyes` puts the absolute path here

_TITLE = "postspm"
_FSLS_OWN = ("PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__")
_QUESTIONS = {
    "--stat": "Does this map hold t or z?",
    "--df": "Degrees of freedom; for an F map both, as in 2,27",
    "--n": "Sample size: 25 for one sample, or 32+35 for two groups",
}
_SHOWN_FIRST = ("undecidability", "clusters")
_lookup_tables = itertools.count(1)


class PostspmTool(Action):
    @staticmethod
    def title() -> str:
        return "postspm: effect sizes"

    def __init__(self, overlay_list: Any, display_context: Any, frame: Any) -> None:
        super().__init__(overlay_list, display_context, self._start)
        self._overlays, self._display, self._frame = overlay_list, display_context, frame

    def _start(self) -> None:
        overlay = self._display.getSelectedOverlay()
        if not isinstance(overlay, Image) or not overlay.dataSource:
            self._complain("Select a t or z map, or an image of a FEAT folder, that was opened from a file.")
        elif not overlay.saveState:
            self._complain(f"{overlay.name} has changes that are not in its file. Save it first.")
        else:
            source = Path(overlay.dataSource).absolute()
            self._launch(source, source.parent, {})

    def _launch(self, source: Path, place: Path, options: dict[str, str]) -> None:
        """postspm makes a new folder in ``place`` or, where that is part of the input, just above the input."""

        def work() -> None:
            words = ["analyze", str(source), *(f"{flag}={value}" for flag, value in options.items())]
            wx.CallAfter(self._finish, source, place, options, *_run(words, place))

        self.enabled = False
        status.update(f"postspm is analysing {source.name} ...", timeout=None)
        threading.Thread(target=work, daemon=True).start()

    def _finish(self, source: Path, place: Path, options: dict[str, str], folder: Path | None, error: str) -> None:
        if not self._frame:  # FSLeyes was closed meanwhile
            return
        self.enabled = True
        status.clearStatus()
        if folder is not None:
            summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
            add_maps(folder, summary, self._overlays, self._display)
            ResultWindow(self._frame, folder, summary).Show()
        elif wanted := [flag for flag in _QUESTIONS if re.search(rf"{flag}\b", error)]:
            flag = min(wanted, key=options.__contains__)  # first what has not been asked yet
            question = f"{_wrapped(error.partition(' Give --')[0])}\n\n{_QUESTIONS[flag]}"
            if answer := wx.GetTextFromUser(question, _TITLE, options.get(flag, ""), self._frame).strip():
                self._launch(source, place, {**options, flag: answer})
        elif "cannot be written" in error:
            if chosen := wx.DirSelector(f"postspm can't write beside {source.name}. Choose a folder for its results"):
                self._launch(source, Path(chosen), options)
        else:
            self._complain(error)

    def _complain(self, message: str) -> None:
        wx.MessageBox(message, _TITLE, wx.OK | wx.ICON_ERROR, self._frame)


def _run(words: list[str], place: Path) -> tuple[Path | None, str]:
    """The output folder, or else postspm's message."""
    environment = {name: value for name, value in os.environ.items() if name not in _FSLS_OWN}
    environment.update(PYTHONIOENCODING="utf-8", TERM="dumb")
    try:
        done = subprocess.run(
            [COMMAND, *words], cwd=place, env=environment, capture_output=True, encoding="utf-8", errors="replace"
        )
    except OSError as error:
        return None, f"{error.filename}: {error.strerror}. If postspm has moved, run `postspm install-plugin fsleyes`."
    written = re.findall(r"(?m)^Wrote (.+)$", done.stdout)
    if done.returncode or not written:
        return None, re.sub("^Error: ", "", done.stderr.strip()) or f"postspm ended with status {done.returncode}."
    path = Path(written[-1])
    return path if path.is_dir() else path.parent, ""


def _wrapped(text: str) -> str:
    return "\n".join(textwrap.wrap(text, 90, break_on_hyphens=False))


def _contrasts(summary: dict[str, Any]) -> list[dict[str, Any]]:
    return [*summary["contrasts"], *summary.get("f_contrasts", [])]


def add_maps(folder: Path, summary: dict[str, Any], overlays: Any, display: Any) -> None:
    """Only the main classes of the first contrast with a result are switched on: g would cover the whole brain."""
    contrasts = _contrasts(summary)
    leading = max(contrasts, key=lambda contrast: contrast["threshold"]["significant_voxels"] > 0)
    for contrast in reversed(contrasts):
        prefix = f"contrast-{contrast['label']}_"
        files = [name[len(prefix) :] for name in summary["files"] if name.startswith(prefix)]
        for stat, words in (("g", "Hedges' g"), ("eta2", "partial eta squared")):
            if f"stat-{stat}_statmap.nii.gz" in files:
                image = Image(str(folder / f"{prefix}stat-{stat}_statmap.nii.gz"), name=f"{words}: {contrast['name']}")
                overlays.append(image, enabled=False)
                _colour_values(image, display.getOpts(image))
        # Without clusters their table of colours is empty, which FSLeyes can't load.
        tests = _class_maps([name for name in files if (folder / f"{prefix}{name}").stat().st_size])
        for test in reversed(tests):
            stem = folder / f"{prefix}desc-{test}_dseg"
            words = re.sub("(?=[A-Z])", " ", test).lower()
            image = Image(f"{stem}.nii.gz", name=f"{words}: {contrast['name']}")
            overlays.append(image, overlayType="label", enabled=contrast is leading and test == tests[0])
            display.getOpts(image).lut = _lookup_table(f"{stem}.lut", words, overlays, display)
            display.selectOverlay(image)


def _class_maps(files: list[str]) -> list[str]:
    """The main one first. A map that allows for selection stands in for the published rule's."""
    tests = re.findall(r"desc-(\w+)_dseg\.lut", " ".join(files))
    kept = [test for test in tests if f"{test}Adjusted" not in tests]
    return sorted(kept, key=lambda test: [not test.startswith(name) for name in _SHOWN_FIRST])


def _colour_values(image: Any, options: Any) -> None:
    limit = max(abs(float(image.header[end])) for end in ("cal_min", "cal_max"))
    options.cmap, options.negativeCmap, options.useNegativeCmap = "red-yellow", "blue-lightblue", True
    options.displayRange = options.modulateRange = (0, limit)
    options.modulateAlpha = True  # small effects fade, so that the anatomy shows through


def _lookup_table(path: str, name: str, overlays: Any, display: Any) -> Any:
    key = f"postspm_{next(_lookup_tables)}"  # FSLeyes refuses a key or a name that it already has
    table = colourmaps.registerLookupTable(path, overlays, display, key=key, name=f"{key} {name}")
    for label in table:
        label.enabled = len(set(label.colour[:3])) > 1  # grey is the default verdict, and fills the brain
    return table


class ResultWindow(wx.Frame):
    """The results, their notes and their methods, beside the viewer and not blocking it."""

    def __init__(self, parent: Any, folder: Path, summary: dict[str, Any]) -> None:
        style = wx.DEFAULT_FRAME_STYLE | wx.FRAME_FLOAT_ON_PARENT
        super().__init__(parent, title=_TITLE, size=(560, 380), style=style)
        notes = [note["message"] for part in (summary, *_contrasts(summary)) for note in part["notes"]]
        notes += [item["reason"] for item in summary["unavailable"]] + summary["report_problems"]
        results, methods = ((folder / name).read_text(encoding="utf-8") for name in ("results.txt", "methods.txt"))
        paragraphs = [results.strip(), *(f"Note: {note}" for note in dict.fromkeys(notes))]
        paragraphs += [f"Saved in {folder}", f"Methods: {methods.strip()}"]
        self.text = wx.TextCtrl(self, value="\n\n".join(paragraphs), style=wx.TE_MULTILINE | wx.TE_READONLY)
        report = folder / "report.html"
        self.button = wx.Button(self, label="Open the report")
        self.button.Enable(report.is_file())
        self.button.Bind(wx.EVT_BUTTON, lambda _: wx.LaunchDefaultBrowser(report.as_uri()))
        sizer = wx.BoxSizer(wx.VERTICAL)
        sizer.Add(self.text, 1, wx.EXPAND | wx.ALL, 8)
        sizer.Add(self.button, 0, wx.ALIGN_RIGHT | wx.RIGHT | wx.BOTTOM, 8)
        self.SetSizer(sizer)
