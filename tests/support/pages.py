"""Reads a page in Chromium as a person does: a curve against its axes, and the whole layout."""

import numpy as np


def figures(page, column, rows=5):
    cells = page.locator(f"#figures td:nth-child({column})").all_text_contents()
    return [float(cell) for cell in cells[:rows]]


def drawn(page, selector):
    """A curve's x and y, read against the numbers on its chart's axes."""
    curve = page.locator(selector).first
    points = curve.get_attribute("points").replace(",", " ").split()
    ticks = curve.locator("xpath=../../*[name()='text'][@x]").evaluate_all(
        "all => all.map(t => [t.textContent, +t.getAttribute('x'), +t.getAttribute('y') - 4, "
        "t.classList.length]).filter(t => !isNaN(t[0]))"
    )
    values = []
    for axis, pixels in enumerate(np.array(points, float).reshape(-1, 2).T):
        marks = [(t[1 + axis], t[0]) for t in ticks if t[3] == axis]
        values.append(np.polyval(np.polyfit(*np.array(marks, float).T, 1), pixels))
    return values


_LAYOUT_FAULTS = """() => {
  const faults = [], width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
  for (const text of document.querySelectorAll("svg text")) {
    const box = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
    if (!box.width || text.closest(".cell")) continue;
    const {a, b} = text.getScreenCTM();
    const size = parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b);
    if (size < 9) faults.push(`small: ${text.textContent}`);
    const across = Math.max(frame.left - box.left, box.right - frame.right);
    const over = Math.max(across, frame.top - box.top, box.bottom - frame.bottom);
    if (over > 3) faults.push(`cut off: ${text.textContent}`);
  }
  for (const table of document.querySelectorAll("table")) {
    const isWide = table.getBoundingClientRect().right > width;
    if (isWide && !table.closest(".scrolls")) faults.push("a table is hidden");
  }
  const tops = [...document.querySelectorAll("#elements figure")].map((x) => x.offsetTop);
  if (tops.length > 1 && tops.at(-1) !== tops.at(-2)) faults.push("the last element is alone");
  return faults;
}"""


def layout_faults(page):
    """What is too small, cut off or out of reach, on a phone and on a desktop."""
    faults = []
    for width in (390, 1200):
        page.set_viewport_size({"width": width, "height": 800})
        page.evaluate("() => new Promise((x) => requestAnimationFrame(() => setTimeout(x)))")
        faults += [f"{width} px: {fault}" for fault in page.evaluate(_LAYOUT_FAULTS)]
    return faults
