"""Run in FSLeyes' own Python: start it, use the plugin's menu item on each overlay, and write down what happened.

The argument is a JSON file with ``overlays``, and the ``answers`` to type into any dialogs.
"""

import json
import os
import sys
import traceback
from pathlib import Path

import fsleyes.main
import wx

PLAN = Path(sys.argv[1])


def choose_from_menu(frame):
    bar = frame.GetMenuBar()
    item = bar.FindMenuItem("Tools", "postspm: effect sizes")
    assert item != wx.NOT_FOUND, "the plugin is not in the Tools menu"
    frame.ProcessEvent(wx.CommandEvent(wx.wxEVT_MENU, item))
    return bar.FindItemById(item)


def described(overlay, context):
    display, options = context.getDisplay(overlay), context.getOpts(overlay)
    labels = options.lut if display.overlayType == "label" else ()
    return {
        "name": display.name,
        "file": overlay.dataSource,
        "shown": display.enabled,
        "labels": [[label.value, label.name, list(label.colour[:3]), label.enabled] for label in labels],
    }


def session(frame, overlays, context):
    """A generator, so that FSLeyes' event loop runs at each ``yield``."""
    from fsl.data.image import Image

    plan, outcomes = json.loads(PLAN.read_text()), []
    for path in plan["overlays"]:
        messages, questions, turns = [], [], 0
        wx.MessageBox = lambda message, *_, seen=messages: seen.append(message)
        wx.GetTextFromUser = lambda question, *_, seen=questions: seen.append(question) or plan["answers"].pop(0)
        overlays.append(Image(path))
        context.selectOverlay(overlays[-1])
        yield
        before, item = len(overlays), choose_from_menu(frame)
        yield
        while not item.IsEnabled():
            turns += 1
            yield
        yield
        windows = [window for window in wx.GetTopLevelWindows() if window.GetTitle() == "postspm"]
        added = [described(overlay, context) for overlay in overlays[before:]]
        text = [window.text.GetValue() for window in windows]
        outcomes.append({"added": added, "messages": messages, "questions": questions, "turns": turns, "text": text})
        for window in windows:
            window.Destroy()
    assert "postspm" not in sys.modules
    PLAN.with_name("outcomes.json").write_text(json.dumps(outcomes))


def advance(steps):
    # FSLeyes would hang on an error, and ask questions on closing.
    try:
        next(steps)
    except StopIteration:
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    wx.CallLater(100, advance, steps)


if __name__ == "__main__":
    script = PLAN.with_name("start.py")
    script.write_text("import __main__ as driver\ndriver.advance(driver.session(frame, overlayList, displayCtx))\n")
    fsleyes.main.main(["-S", "-s", "default", "-r", str(script)])
