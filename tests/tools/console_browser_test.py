"""The console's page in Chromium. With CARHOST_SCREENSHOTS=FOLDER it also saves a picture of every view."""

import functools
import http.server
import json
import os
import signal
import threading

import pytest
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from support import CHECKOUT, TRIP_METER, ask, carctl, console_config, wait_until

MARKUP = "<img src=x onerror=\"document.title='run'\"><b>bold</b>"
WIDE, NARROW = (1440, 660), (390, 800)

pytestmark = pytest.mark.carhost(console_config("*"), plugin_dirs=[TRIP_METER])


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    for argument in ("--headless=new", "--no-sandbox", "--disable-dev-shm-usage", "--disable-gpu", "--no-proxy-server",
                     "--hide-scrollbars", "--disable-background-networking",
                     "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options) as started:
        yield started


class Page:
    """It finds things as a screen reader would: by their labels and texts."""

    def __init__(self, browser):
        self.browser = browser

    def resize(self, width, height):
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                     {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})

    def text(self, card=None):
        selector = f'section[aria-label="{card}"]' if card else "body"
        return self.browser.execute_script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def shows(self, *texts, card=None):
        wait_until(lambda: all(each in self.text(card) for each in texts), lambda: f"{texts} in {self.text()}")

    def lacks(self, text, card=None):
        wait_until(lambda: text not in self.text(card), self.text)

    def control(self, name):
        path = (f'//*[self::button or self::a or self::input or self::select or @role="button"]'
                f'[@aria-label="{name}" or (not(@aria-label) and .="{name}")]'
                '[not(@disabled)][not(ancestor::*[@inert])]')
        return wait_until(lambda: self.browser.find_elements(By.XPATH, path), lambda: f"{name} in {self.text()}")[0]

    def click(self, name):
        self.control(name).click()

    def type(self, name, text):
        self.control(name).send_keys(Keys.CONTROL + "a" + Keys.NULL, text)

    def choose(self, name, value):
        def has_it():
            try:
                return self.control(name).find_elements(By.CSS_SELECTOR, f'option[value="{value}"]')
            except StaleElementReferenceException:
                return False
        wait_until(has_it, self.text)
        Select(self.control(name)).select_by_value(value)

    def count(self, selector):
        return len(self.browser.find_elements(By.CSS_SELECTOR, selector))


@pytest.fixture
def page(browser, car):
    opened = Page(browser)
    opened.resize(*WIDE)
    browser.get(car.console.address().url)
    opened.shows("live")
    yield opened
    browser.get("about:blank")
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []


def test_driving_restricts_the_displays(page, car_host):
    page.shows("PARKED", "No restrictions", card="Driving state")
    page.click("D")
    page.shows("IDLING", card="Driving state")
    page.control("Speed").send_keys(Keys.PAGE_UP)
    page.shows("MOVING", "No keyboard", "No video", "only those made for driving", card="Driving state")
    page.shows("20 km/h", card="Drive")
    assert ask(car_host, "property", "get", "PERF_VEHICLE_SPEED")["value"] == pytest.approx(20 / 3.6)
    page.click("Night")
    page.shows("night", card="Driving state")
    page.click("Acc")
    wait_until(lambda: "ACC" in carctl(car_host, "property", "get", "IGNITION_STATE").stdout)
    page.click("P")
    page.shows("PARKED", "No restrictions", card="Driving state")


@pytest.mark.carhost(manifests=[CHECKOUT / "manifests/demo.toml"])
def test_a_control_takes_over_from_the_demos_drive(page, car):
    page.shows("It is driving.")
    page.click("N")
    page.shows("Play it again")
    assert car.test.debug(["drive"]).text == "stopped"
    page.click("Play it again")
    page.shows("It is driving.")


def test_a_temperature_and_a_door_reach_the_car(page, car, car_host):
    page.click("Raise temperature, row 1 right")
    page.shows("21.5°", card="Car")
    assert ask(car_host, "property", "get", "HVAC_TEMPERATURE_SET", "--area", "ROW_1_RIGHT")["value"] == 21.5
    page.click("Door, row 2 left")
    wait_until(lambda: page.count(".door.open") == 1)
    assert car.properties.get("DOOR_POS", "ROW_2_LEFT") == 1


def test_properties_are_found_edited_and_plotted(page, car):
    page.click("Properties")
    page.shows("INFO_VIN")
    page.browser.find_element(By.TAG_NAME, "body").send_keys("/")
    page.browser.switch_to.active_element.send_keys("fan speed")
    page.lacks("INFO_VIN")
    page.click("HVAC_FAN_SPEED")
    page.type("Value in ROW_1_LEFT", "6" + Keys.ENTER)
    wait_until(lambda: page.count('.plot[aria-label="From 2 to 6"]'), page.text)
    assert car.properties.get("HVAC_FAN_SPEED", "ROW_1_LEFT") == 6
    page.type("Value in ROW_1_LEFT", "many" + Keys.ENTER)
    page.shows("'many' is no whole number")


def test_a_feature_is_pending_until_the_host_restarts_and_the_page_recovers(page, car_host):
    page.click("Features")
    page.click("diagnostic")
    page.shows("disable pending")
    assert [each["pending"] for each in ask(car_host, "feature", "list") if each["name"] == "diagnostic"] == ["disable"]
    car_host.kill()
    page.shows("The host has been gone since", "host gone")
    assert page.count(".view[inert].stale") == 1 and "PARKED" not in page.text()
    car_host.start()
    page.shows("live", "PARKED")
    page.type("Search", "diagnostic")
    page.shows("diagnostic\toff", card="Optional features")
    assert "pending" not in page.text() and "gone" not in page.text()


def test_a_host_that_hangs_is_gone_too(page, car):
    pid = car.host.status().pid
    os.kill(pid, signal.SIGSTOP)
    try:
        page.shows("host gone")
    finally:
        os.kill(pid, signal.SIGCONT)
    page.shows("live")


def test_an_oems_service_gets_a_form(page, car):
    car.properties.inject("PERF_VEHICLE_SPEED", 7.5)
    page.click("Services")
    page.choose("Service", "trip")
    page.choose("Method", "watch")
    page.click("Open")
    page.shows('"top_speed":7.5', card="Answer")

    page.choose("Service", "power")
    page.choose("Method", "define_policy")
    page.type("id", "from-the-page")
    page.click("Add to off")
    page.choose("off.0", "NFC")
    page.click("Call")
    page.shows("answered", card="Answer")
    assert [each.off for each in car.power.list_policies().policies if each.id == "from-the-page"] == [[9]]

    page.choose("Service", "property")
    page.choose("Method", "get_batch")
    page.click("Add to addresses")
    page.type("addresses.0.property", "0x11400103" + Keys.ENTER)
    page.shows("int32s", card="Answer")
    answer = json.loads(page.browser.find_element(By.TAG_NAME, "pre").text)
    assert answer["outcomes"][0]["value"]["int32s"] == [car.properties.get("INFO_MODEL_YEAR")]


def test_audio_and_plugins_work_by_keyboard(page, car):
    page.control("Audio").send_keys(Keys.ENTER)
    page.control("Media").send_keys(Keys.SPACE)
    page.shows("GAIN", card="Focus in zone 0")
    page.browser.find_element(By.CSS_SELECTOR, "input[type=range]").send_keys(Keys.HOME)
    wait_until(lambda: car.audio.get().zones[0].groups[0].index == 0)
    page.control("Plugins").send_keys(Keys.ENTER)
    wait_until(lambda: not car.audio.get_focus().zones[0].entries)
    page.control("trip-meter, running").send_keys(Keys.ENTER)
    page.shows("Needs", "vehicle", card="trip-meter")
    page.shows("trip-meter", card="Start-up")
    car.power.define_policy("quiet", off=["MEDIA"])
    page.control("Power").send_keys(Keys.ENTER)
    page.choose("Policy", "quiet")
    assert car.power.get().policy == "system_power_policy_all_on"
    page.control("Apply").send_keys(Keys.ENTER)
    page.shows("Media: off", card="Policy")


def test_markup_shows_as_text(page, car):
    car.properties.inject("INFO_MAKE", MARKUP)
    page.click("Properties")
    page.shows(MARKUP, card="Properties")
    assert page.count("main img, main b") == 0
    car.user.create(MARKUP)
    page.click("Users")
    page.shows(MARKUP, card="Users")
    assert page.count("main img, main b") == 0 and page.browser.title == "Users · carhost"


def test_the_rear_camera_shows_only_while_it_is_live(page, car):
    colours = """const canvas = document.querySelector('canvas:not([hidden])');
        return canvas ? new Set(new Uint32Array(canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
                                                      .data.buffer)).size : 0"""
    page.click("Camera")
    wait_until(lambda: page.browser.execute_script(colours) > 3, page.text)
    car.host.change_feature("car_evs_service", enable=False, now=True)
    page.shows("No picture")


def test_every_format_of_frames_gives_its_colours(page):
    convert = """const [format, stride, bytes, done] = arguments;
        import('./pixels.js').then(({toImage}) =>
            done([...toImage({format, width: 2, height: 2, stride}, bytes).data]));"""
    y, u, v = 81, 90, 240  # Red, in BT.601.
    for name, stride, frame in (("BGRA", 8, [0, 0, 255, 0] * 4), ("YUYV", 6, [y, u, y, v, 0, 0] * 2),
                                ("NV12", 4, [y, y, 0, 0] * 2 + [u, v, 0, 0])):
        pixels = page.browser.execute_async_script(convert, name, stride, frame)
        assert pixels == pytest.approx([255, 0, 0, 255] * 4, abs=2), name


def test_the_log_follows_the_host(page, car):
    page.click("Logs")
    page.type("Search", "trip-meter")
    car.host.restart_plugin("trip-meter")
    last = [line.text for line in car.host.get_log().lines if "trip-meter" in line.text][-1]
    page.shows(last, card="Log")


@pytest.mark.carhost(console_config())
def test_without_permissions_it_says_what_is_missing(page):
    page.shows("needs the permission CAR_DRIVING_STATE", card="Driving state")
    page.click("Features")
    page.click("diagnostic")
    page.shows("needs the permission CONTROL_CAR_FEATURES")


def test_without_the_token_it_shows_nothing_of_the_car(browser, car):
    address = car.console.address().url
    page = Page(browser)
    browser.get(address.partition("#")[0])
    page.shows("needs its token")
    assert "PARKED" not in page.text() and "plugins" not in page.text()
    page.type("Address or token", address + Keys.ENTER)
    page.shows("PARKED")
    assert "token" not in browser.current_url


def test_another_origin_gets_nothing_even_with_the_token(browser, car, tmp_path):
    base, _, token = car.console.address().url.removeprefix("http://").partition("/#token=")
    tries = """const [base, token, done] = arguments;
        const socket = new WebSocket(`ws://${base}/car`, ['carhost', token]);
        Promise.all([new Promise(tell => { socket.onopen = () => tell(true); socket.onerror = () => tell(false); }),
                     fetch(`http://${base}/token`, {headers: {'X-Token': token}}).then(() => true, () => false)])
               .then(done);"""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        browser.get(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
    assert browser.execute_async_script(tries, base, token) == [False, False]
    browser.get(f"http://{base}/")
    assert browser.execute_async_script(tries, base, token) == [True, True]
    browser.get_log("browser")


VIEWS = {"Car": "fan 2", "Properties": "GEAR_DRIVE", "Features": "diagnostic", "Plugins": " ms", "Power": "Since boot",
         "Audio": "GAIN", "Users": "Driver", "Camera": "×", "Logs": "info", "Services": "The present state."}


def test_every_view_fits_wide_and_narrow_and_labels_its_controls(page, car):
    for name, value in (("GEAR_SELECTION", "drive"), ("PERF_VEHICLE_SPEED", 13.9), ("HEADLIGHTS_STATE", "on")):
        car.properties.inject(name, value)
    car.properties.inject("SEAT_OCCUPANCY", "occupied", "ROW_1_LEFT")
    car.properties.set("HVAC_TEMPERATURE_SET", 24.5, "ROW_1_RIGHT")
    car.properties.set("HVAC_TEMPERATURE_SET", 18, "ROW_2_LEFT")
    car.properties.set("WINDOW_POS", 6, "ROW_1_LEFT")
    car.audio.request_focus("MEDIA")
    for view, text in VIEWS.items():
        page.click(view)
        for layout, size, theme in (("wide", WIDE, "light"), ("narrow", NARROW, "dark")):
            page.resize(*size)
            page.choose("Theme", theme)
            page.shows(text)
            assert page.count(".problem") == 0, page.text()
            assert page.browser.execute_script("return document.documentElement.scrollWidth") <= size[0], view
            assert page.count("input:not([aria-label]), select:not([aria-label]), button:empty:not([aria-label])") == 0
            if folder := os.environ.get("CARHOST_SCREENSHOTS"):
                height = page.browser.execute_script("return document.documentElement.scrollHeight")
                page.resize(size[0], min(height, 1500))
                page.browser.execute_script("document.activeElement.blur()")
                page.browser.save_screenshot(f"{folder}/{view.lower()}-{layout}.png")
    outside = "return performance.getEntriesByType('resource').filter(each => !each.name.startsWith(origin)).length"
    assert page.browser.execute_script(outside) == 0
