"""The pages in headless Chromium."""

import io
import os
import re
import shutil
from datetime import date, timedelta

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from worker.kinds.examples import COUNTS

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)

SCRIPT = "<script>window.ran=1</script><img src=x onerror=alert(1)>"
FILE = f"month,{SCRIPT}\n" + "".join(
    f"{2023 + n // 12}-{n % 12 + 1:02},{x}\n" for n, x in enumerate(COUNTS)
)
CHART = "Chart: History and forecast"


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not path:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def page(browser):
    """Fails the test if a page breaks its own policy, throws, or asks another host for anything."""
    faults = []
    page = browser.new_page()
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    local = ("http://127.0.0.1:", "data:", "blob:", "file:")
    page.on("request", lambda sent: sent.url.startswith(local) or faults.append(sent.url))
    yield page
    page.close()
    assert not faults


def upload(page, text, name="sales.csv"):
    content = text.encode() if isinstance(text, str) else text
    page.get_by_label("A file of counts").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_role("button", name="Forecast", exact=True).click()


def expect_chart(page):
    chart = page.get_by_alt_text(CHART)
    expect(chart).to_be_visible()
    assert chart.evaluate("image => image.decode().then(() => image.naturalWidth)") > 300


def test_a_file_gives_a_chart_and_a_bad_one_its_message(page, service, tmp_path):
    page.goto(service.url)
    upload(page, FILE)
    expect_chart(page)
    expect(page.get_by_role("heading", name=f"Forecast of {SCRIPT}")).to_be_visible()
    expect(page.locator("#curl")).to_contain_text("--data-binary '@./sales.csv'")

    with page.expect_download() as download:
        page.get_by_role("button", name="Download report").click()
    download.value.save_as(tmp_path / "report.html")

    upload(page, FILE.replace("2023-02,4", f"2023-02,{SCRIPT}"))
    expect(page.get_by_role("alert")).to_contain_text("Line 3, column '<script>")
    expect(page.get_by_alt_text(CHART)).to_be_hidden()
    upload(page, b"PK\x03\x04", "sales.xlsx")
    expect(page.get_by_role("alert")).to_contain_text("damaged")
    assert page.evaluate("window.ran") is None

    page.goto((tmp_path / "report.html").as_uri())
    expect_chart(page)


def test_by_keyboard_on_a_phone_and_the_curl_line_does_the_same(page, service):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(service.url)
    for key in ("Tab", "Tab"):
        page.keyboard.press(key)
    page.keyboard.insert_text("Joe's sales\n" + "\n".join(map(str, COUNTS)))
    while page.evaluate("document.activeElement.name") != "horizon":
        page.keyboard.press("Tab")
    page.keyboard.type("3\n")
    expect_chart(page)
    expect(page.locator("#title")).to_be_focused()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    if not shutil.which("curl"):
        pytest.skip("the rest needs curl")
    with os.popen(page.locator("#curl").text_content() + " -sS --noproxy '*'") as output:
        assert len(re.findall(r'"step":', output.read())) == 3


def test_doubt_leads_to_a_column_to_pick_or_to_a_batch(page, service):
    page.goto(service.url)
    text = f"=1+1\t{SCRIPT}\n" + "".join(f"{x}\t{2 * x}\n" for x in COUNTS)
    upload(page, text)
    question = page.get_by_role("alert")
    expect(question.get_by_label("Column of counts")).to_be_focused()
    question.get_by_label("Column of counts").select_option(SCRIPT)
    question.get_by_role("button", name="Continue").click()
    expect_chart(page)
    expect(page.locator("#reading")).to_contain_text(f"Counts: {SCRIPT}")
    assert page.evaluate("window.ran") is None

    upload(page, text, "again.csv")
    page.get_by_role("button", name="Forecast every series in the file").click()
    expect(page.get_by_alt_text("Chart: =1+1")).to_be_visible()


def test_a_workbook_says_how_it_was_read_and_can_be_read_differently(page, service):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for sheet, name in (book.active, "sold"), (book.create_sheet("Returns"), "returned"):
        for row in [name], *([count] for count in COUNTS):
            sheet.append(row)
    book.save(file)
    page.goto(service.url)
    upload(page, file.getvalue(), "sales.xlsx")
    page.get_by_role("combobox", name="Sheet of the workbook").select_option("Returns")
    page.get_by_role("button", name=re.compile("Continue|Read it again")).click()
    expect(page.locator("#reading")).to_contain_text("from a workbook, sheet Returns")
    page.get_by_role("button", name="More options").click()
    page.locator("#options").get_by_label("Sheet of the workbook").fill("1")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Forecast of sold")).to_be_visible()


def test_a_log_of_events_is_added_up_as_the_person_picks(page, service):
    days = (date(2025, 3, 3) + timedelta(n) for n in range(len(COUNTS)))
    rows = (
        f"{day} {8 + k}:17:0{k % 7},open\n"
        for day, x in zip(days, COUNTS, strict=True)
        for k in range(x)
    )
    page.goto(service.url)
    upload(page, "created,status\n" + "".join(rows))
    page.get_by_role("alert").get_by_label("Length of a period").select_option("P1D")
    page.get_by_role("button", name="Continue").click()
    expect_chart(page)
    expect(page.locator("#curl")).to_contain_text("aggregate=count&frequency=P1D")


def test_with_keys_the_page_asks_for_one_and_fetches_with_it(page, start_service):
    key = "a-key-for-this-test"
    page.goto(start_service(api_keys=key, workers=1).url)
    page.get_by_label("API key").fill("another-key")
    page.get_by_role("button", name="Spare parts").click()
    expect(page.get_by_role("alert")).to_contain_text("key is not accepted")
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")
    expect_chart(page)
    assert key not in page.locator("#curl").text_content() + page.url
    with page.expect_download() as download:
        page.get_by_role("button", name="Download forecast").click()
    assert download.value.path().read_text().startswith("id,step,time")


def test_the_reference_works_offline(page, service):
    page.goto(f"{service.url}/docs")
    page.get_by_text("Fit, forecast and check one series").first.click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("succeeded")
