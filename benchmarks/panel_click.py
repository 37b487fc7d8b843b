"""Time from a click on the panel's dial until the page shows the board's confirmation.

It runs Chromium on the virtual board. The baseline is the same switch from Python.
"""

import shutil
import statistics
import subprocess
import sys
import time

from playwright.sync_api import Page, sync_playwright

import polarray

CLICKS, DRAG_MOVES = 60, 600
TIMERS = """() => {
  const now = () => performance.now();
  for (const kind of ["pointerdown", "pointerup"]) {
    addEventListener(kind, (event) => (window[kind] = event.timeStamp), true);
  }
  for (const id of ["name", "figures"]) {
    new MutationObserver(() => (window[`${id}At`] = now())).observe(byId(id), {childList: true});
  }
}"""


def direct_ms(port: str) -> float:
    times = []
    with polarray.connect(port) as array:
        for index in range(CLICKS):
            started = time.perf_counter()
            array.select(index)
            times.append(1000 * (time.perf_counter() - started))
    return statistics.median(times)


def measure(page: Page, board: polarray.VirtualBoard, baseline_ms: float) -> None:
    page.wait_for_selector("text=Judged for")
    page.evaluate(TIMERS)
    box = page.locator("#dial").bounding_box()
    assert box
    x, top = box["x"] + 0.8 * box["width"], box["y"]
    rounds = []
    for click in range(CLICKS):
        page.mouse.click(x, top + 3 * click + 30)
        page.wait_for_timeout(200)
        rounds.append(page.evaluate("[nameAt - pointerdown, figuresAt - pointerdown]"))
    print(f"Select from Python: {baseline_ms:.1f} ms")
    for name, times in zip(("confirmation", "pattern"), zip(*rounds, strict=True), strict=True):
        median = statistics.median(times)
        print(
            f"Click to {name}: median {median:.0f} ms ({median / baseline_ms:.1f}x), "
            f"longest {max(times):.0f} ms"
        )
    before = len(board.changes)
    page.mouse.down()
    for move in range(DRAG_MOVES):
        page.mouse.move(x, top + 30 + move * 7 % 200)
    page.mouse.up()
    page.wait_for_timeout(2000)
    print(
        f"A drag of {DRAG_MOVES} moves made {len(board.changes) - before} switches. The last was "
        f"confirmed {max(page.evaluate('nameAt - pointerup'), 0):.0f} ms after the release"
    )


def main() -> None:
    with polarray.VirtualBoard() as board, sync_playwright() as playwright:
        baseline_ms = direct_ms(board.port)
        flags = ["panel", "--no-browser", "--listen", "0", "--port", board.port]
        command = [sys.executable, "-m", "polarray", *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                page = playwright.chromium.launch(
                    executable_path=shutil.which("chromium")
                ).new_page()
                assert server.stdout
                page.goto(server.stdout.readline())
                measure(page, board, baseline_ms)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
