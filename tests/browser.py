"""Chromium, which reaches nothing but loopback."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.selenium_manager import SeleniumManager

from tests.cluster.prerequisites import require

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server"
)
MARKUP = "<img src=x onerror=alert(1)>"


def start_chromium(profile):
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    require(browser and driver, "Chromium is not installed. Run infra/install-packages.sh")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in [*FLAGS.split(), *["--no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument(f"--user-data-dir={profile}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with pytest.MonkeyPatch.context() as patch:
        # It downloads drivers and sends statistics. Given a driver, Selenium does not start it.
        patch.setattr(SeleniumManager, "binary_paths", lambda *_: pytest.fail("Selenium Manager was asked"))
        return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Browser:
    def __init__(self, driver):
        self.driver, self.run = driver, driver.execute_script

    def __getitem__(self, selector):
        return self.driver.find_element("css selector", selector)

    def count(self, selector):
        return len(self.driver.find_elements("css selector", selector))

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()
        return self.driver.switch_to.active_element
