"""Headless Chromium with no network. A page that makes a request or logs an error fails its test."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

# Chromium's own traffic, which has nothing to do with a page.
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="session")
def browser():
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("install chromium, or name it in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET, "--disable-sync"])


@pytest.fixture
def visit(browser):
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 900})
    page, problems = context.new_page(), []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("request", lambda request: request.is_navigation_request() or problems.append(request.url))

    def visit(path):
        page.goto(path.absolute().as_uri())
        return page

    yield visit
    context.close()
    assert problems == []


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
