"""Headless Chromium with no network."""

import os
import shutil
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --hide-scrollbars"
)


def find_chromium():
    """The browser and its driver, or None."""
    found = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    return found if all(found) else None


@contextmanager
def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location, driver = find_chromium()
    for flag in (*_FLAGS.split(), "--host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # it will not start as root otherwise
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def show(browser, path, width_px=1280, height_px=800):
    metrics = {"width": width_px, "height": height_px, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get("about:blank")
    browser.get(path.resolve().as_uri())


def find(page, selector):
    return page.find_elements(By.CSS_SELECTOR, selector)


def texts(page, selector):
    script = "return [...document.querySelectorAll(arguments[0])].filter((each) => each.checkVisibility())"
    return page.execute_script(f"{script}.map((each) => each.innerText ?? each.textContent)", selector)


def pointer_at(page, element, x_px):
    """Actions that start with the mouse at this distance from the element's left edge."""
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    from_middle_px = round(x_px - element.rect["width"] / 2)
    return ActionChains(page, duration=0).move_to_element_with_offset(element, from_middle_px, 0)
