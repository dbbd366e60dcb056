"""The web page in headless Chromium, and its API as a script uses it."""

import contextlib
import http.client
import json
import os
import shutil
import signal
import socket
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright
from plc import longs_of
from pymodbus.client import ModbusTcpClient
from rig import BUILD, CAN_OPTION, PATIENCE, ROOT, Cable, output, until

PASSWORD = "correct horse"
TARE = {"command": "tare"}
expect.set_options(timeout=1000 * PATIENCE)


class Site:
    def __init__(self, program):
        self.program, self.port, self.cookie = program, program.port("web"), ""

    def ask(self, route, body=None, **headers):
        """Returns the status, and the reply: decoded, if it is JSON."""
        headers = {"Content-Type": "application/json", "Cookie": self.cookie} | {
            name.replace("_", "-"): value for name, value in headers.items()
        }
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        with contextlib.closing(connection):
            sent = None if body is None else json.dumps(body)
            connection.request("GET" if body is None else "POST", f"/api/{route}", sent, headers)
            reply = connection.getresponse()
            self.headers, data = reply.headers, reply.read()
        self.cookie = self.headers.get("Set-Cookie", self.cookie).split(";")[0]
        is_json = self.headers.get_content_type() == "application/json"
        return reply.status, json.loads(data) if is_json else data.decode()

    def get(self, route, body=None):
        status, reply = self.ask(route, body)
        assert status == 200, reply
        return reply

    def refused(self, status, words, route, body=None, **headers):
        found, reply = self.ask(route, body, **headers)
        assert (found, words in reply["error"]) == (status, True), reply

    def setting(self, name):
        return next(it["value"] for it in self.get("settings")["settings"] if it["name"] == name)


@pytest.fixture
def site(run, cleanup, tmp_path):
    """Starts the program with a page and storage. `plc` is pymodbus."""

    def start(options="", password=None):
        state = tmp_path / "state"
        if password:
            output(BUILD / "tarebus", "password", "--state", state, input=f"{password}\n")
        buses = "--web 127.0.0.1:0 --modbus-tcp 127.0.0.1:0"
        started = Site(run(f"{buses} --state {state} {options}"))
        port = started.program.port("modbus-tcp")
        plc = ModbusTcpClient("127.0.0.1", port=port, timeout=PATIENCE)
        started.plc = cleanup.enter_context(plc)
        return started

    return start


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(browser):
    """Opens the page. It must raise no error, break no policy, and ask no other host."""
    context, errors = browser.new_context(viewport={"width": 360, "height": 740}), []

    def start(site, part=""):
        page, origin = context.new_page(), f"http://127.0.0.1:{site.port}/"
        page.on("pageerror", errors.append)
        page.on("console", lambda it: "Policy" in it.text and errors.append(it.text))
        page.on("request", lambda it: origin in it.url or errors.append(it.url))
        page.goto(origin + part)
        return page

    yield start
    context.close()
    assert not errors


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def gross_and_net(site):
    return longs_of(site.plc.read_holding_registers(0, count=4).registers)


def test_a_technician_logs_in_calibrates_tares_and_sees_a_fault(site, visit):
    scale = site("--cells 2 --load 3", PASSWORD)
    page = visit(scale)
    weight, message = page.locator("#weight"), page.locator("#message")
    expect(weight).to_have_text("3.00")

    press(page, "Tare")
    expect(page.get_by_role("dialog").get_by_label("Password")).to_be_focused()
    page.keyboard.type("wrong horse\n")
    expect(page.locator("#login-error")).to_have_text("The password is wrong.")
    page.keyboard.press("Control+A")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(message).to_have_text("Logged in.")
    assert gross_and_net(scale) == [300, 300]

    page.get_by_role("link", name="Set-up").click()
    press(page, "Take the zero")
    expect(page.get_by_label("Known weight")).to_be_focused()
    page.get_by_role("slider").fill("28")
    expect(weight).to_have_text("25.00")
    page.get_by_label("Known weight").fill("12,5")
    page.keyboard.press("Enter")
    press(page, "Save the calibration")
    expect(message).to_have_text("The calibration is saved.")
    expect(weight).to_have_text("12.50")

    page.get_by_role("link", name="Live").click()
    press(page, "Tare")
    expect(page.locator("#kind")).to_have_text("Net")
    assert gross_and_net(scale) == [1250, 0]
    expect(page.locator("#cells")).to_contain_text("6.25 kg · 50 %")

    for fault, words in [("Broken cable", "check cell 1"), ("Silent ADC", "Not current")]:
        page.get_by_label(fault).click()
        expect(page.locator("#fault")).to_contain_text(words)
        expect(weight).to_have_text("– – –")

    scale.program.stop()
    again = site("--cells 2 --load 28")
    until(lambda: gross_and_net(again) == [1250, 1250])
    again.refused(401, "log in", "command", TARE)


@pytest.mark.parametrize("width", [360, 1280])
def test_a_second_tap_on_save_takes_no_zero(site, visit, width):
    scale = site()
    page = visit(scale, "#setup")
    page.set_viewport_size({"width": width, "height": 800})
    press(page, "Take the zero")
    expect(page.get_by_label("Known weight")).to_be_focused()
    scale.program.type("load 20")
    expect(page.locator("#weight")).to_have_text("20.00")
    page.get_by_label("Known weight").fill("20")
    page.keyboard.press("Enter")
    save = page.get_by_role("button", name="Save the calibration")
    save.hover()
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#message")).to_have_text("The calibration is saved.")
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Take the zero")).to_be_hidden()
    assert gross_and_net(scale) == [2000, 2000]


def test_a_calibration_starts_again_when_its_zero_is_discarded(site, visit):
    page = visit(site("--load 3"), "#setup")
    for undo in ["Discard", "Start again"]:
        expect(page.locator("#weight")).to_have_text("3.00")
        press(page, "Take the zero")
        expect(page.get_by_label("Known weight")).to_be_focused()
        press(page, undo)
        expect(page.get_by_label("Known weight")).to_be_hidden()


def test_arrow_keys_pass_over_choices_without_applying_them(site, visit):
    scale = site("--set setpoint-1=12.55")
    page = visit(scale, "#setup")
    for key in ["ArrowDown"] * 3 + ["ArrowUp"] * 4 + ["Tab"]:
        page.get_by_label("division", exact=True).press(key)
    assert scale.setting("division") == "0.01"
    page.keyboard.press("Enter")
    expect(page.locator("#message")).to_have_text("division is set.")
    assert (scale.setting("division"), scale.setting("setpoint-1")) == ("0.005", "12.550")


def test_a_tare_pressed_without_a_current_weight_is_not_carried_out(site, visit):
    scale = site("--load 7")
    page = visit(scale)
    expect(page.locator("#weight")).to_have_text("7.00")
    scale.program.process.send_signal(signal.SIGSTOP)
    # The page tries a new stream once it has heard nothing for as long as a command may take.
    page.wait_for_event("request", lambda it: it.url.endswith("events"))
    with page.expect_request("**/command"):
        press(page, "Tare")
    scale.program.process.send_signal(signal.SIGCONT)
    expect(page.locator("#message")).to_contain_text("nothing was done")
    # The pause was an ADC fault too.
    until(lambda: gross_and_net(scale) == [700, 700])


def test_an_old_sample_is_not_shown_while_the_scale_still_waits_for_its_adc(site):
    scale = site("--load 7 --set adc-timeout=60000")
    scale.get("simulator", {"fault": "adc"})
    until(lambda: scale.get("reading")["gross"] is None)
    assert {"adc-fault", "stable"} & set(scale.get("reading")["status"]) == {"adc-fault"}
    assert gross_and_net(scale) == [700, 700]


def test_the_weight_goes_when_the_connection_does_and_comes_back_with_it(site, visit):
    scale = site("--load 7")
    page = visit(scale)
    # One that falls silent, and one that is closed.
    for how in [signal.SIGSTOP, signal.SIGTERM]:
        scale.program.process.send_signal(signal.SIGCONT)
        expect(page.locator("#weight")).to_have_text("7.00")
        scale.program.process.send_signal(how)
        expect(page.locator("#fault")).to_have_text("Not current: no connection to the scale")
        assert "7.00" not in "".join(page.locator("#display, #cells").all_inner_texts())
    scale.program.process.wait(PATIENCE)
    site(f"--load 8 --web 127.0.0.1:{scale.port}")
    expect(page.locator("#weight")).to_have_text("8.00")


def test_settings_records_and_buses_work_at_phone_width_and_names_stay_text(site, visit):
    name = "<img/src=x/onerror=alert(1)>"
    scale = site(f"--load 5 --set alibi=on --product-name {name}")
    page = visit(scale, "#setup")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    assert page.locator("img").count() == 0

    with page.expect_download() as backup:
        press(page, "Download a backup")
    page.get_by_label("Find a setting").fill("setpoint-2")
    field = page.get_by_label("setpoint-2", exact=True)
    field.fill("1,000")
    field.press("Enter")
    expect(page.get_by_role("alert").filter(has_text="two things")).to_contain_text("still 0.00")
    field.fill("4,5")
    field.press("Enter")
    expect(field).to_have_value("4.50")
    press(page, "Save all")
    expect(page.locator("#unsaved")).to_be_hidden()
    assert scale.plc.read_holding_registers(1202, count=2).registers == [0, 450]
    page.get_by_label("Replace every setting").check()
    page.get_by_label("Backup file").set_input_files(backup.value.path())
    press(page, "Restore")
    expect(field).to_have_value("0.00")

    page.get_by_role("link", name="Records").click()
    press(page, "Weigh now")
    expect(page.locator("#weighing")).to_contain_text("5.00 kg")
    with page.expect_download() as table:
        press(page, "Alibi memory")
    assert ",5.00,0.00,5.00,kg," in table.value.path().read_text()

    page.get_by_role("link", name="Buses").click()
    expect(page.locator("#bus-list")).to_contain_text("Last refusalnone")
    assert scale.plc.read_holding_registers(60000, count=2).isError()
    expect(page.locator("#bus-list")).to_contain_text("2 from address 60000, got exception 2")
    expect(page.get_by_role("row").filter(has_text="Gross")).to_contain_text("500")
    with page.expect_download() as eds:
        press(page, "scale.eds")
    assert f"ProductName={name}" in eds.value.path().read_text()

    for link in page.get_by_role("link").all():
        link.click()
        expect(link).to_have_attribute("aria-current", "page")
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 360


PROTECTED = [
    ("command", TARE),
    ("settings", {"filter": "1"}),
    ("simulator", {"load": "9"}),
    ("backup", {"backup": ""}),
    ("password", {"new": "another one"}),
    *((route, None) for route in ["backup", "audit", "alibi/1", "export/alibi"]),
]


def test_a_password_of_format_1_still_opens_the_page(site, tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copy(ROOT / "tests/fixtures/format-1/web-password", tmp_path / "state")
    scale = site("--load 5")
    scale.refused(401, "log in", "command", TARE)
    scale.get("login", {"password": "format one"})
    scale.get("command", TARE)


def test_changes_need_a_login_once_there_is_a_password(site, tmp_path):
    scale = site("--load 5")
    scale.refused(422, "8 to 128", "password", {"new": "short"})
    scale.get("password", {"new": PASSWORD})
    assert "HttpOnly; SameSite=Strict" in scale.headers["Set-Cookie"]
    record = tmp_path / "state/web-password"
    assert "$argon2id$" in record.read_text() and record.stat().st_mode & 0o777 == 0o600

    first = scale.cookie
    scale.refused(401, "wrong", "password", {"new": "without the old one"})
    scale.get("password", {"password": PASSWORD, "new": PASSWORD * 2})
    scale.refused(401, "log in", "command", TARE, Cookie=first)
    scale.get("logout", {})
    for route, body in PROTECTED:
        scale.refused(401, "log in", route, body)
    assert gross_and_net(scale) == [500, 500]
    until(lambda: scale.ask("login", {"password": "guess"})[0] == 429)

    scale.program.stop()
    record.write_text("tarebus web-password 1\n")
    with pytest.raises(subprocess.CalledProcessError) as failed:
        output(BUILD / "tarebus", "--web", "127.0.0.1:0", "--state", record.parent)
    assert "web-password" in failed.value.stderr


def test_other_origins_hosts_and_proxies_change_nothing(site):
    scale = site("--load 5 --web-host scale.example")
    for origin in ["http://other.example", "http://127.0.0.1:1", "null"]:
        scale.refused(403, "another origin", "command", TARE, Origin=origin)
    scale.refused(403, "under this name", "reading", Host="other.example")
    scale.refused(415, "Content-Type", "command", TARE, Content_Type="text/plain")
    scale.refused(413, "limit", "backup", {"backup": "0" * 70_000})
    for route, body in PROTECTED:
        scale.refused(403, "until a password is set", route, body, Host="scale.example")
        scale.refused(403, "until a password is set", route, body, X_Forwarded_For="192.0.2.1")
        scale.refused(403, "until a password is set", route, body, Via="1.1 proxy")
    assert "default-src 'none'" in scale.headers["Content-Security-Policy"]
    assert gross_and_net(scale) == [500, 500]
    assert scale.ask("command", TARE, Origin=f"http://127.0.0.1:{scale.port}")[0] == 200
    assert gross_and_net(scale) == [500, 0]


def test_off_loopback_nothing_changes_until_a_password_is_set(site):
    assert {name for _, name in socket.if_nameindex()} >= {"ec0", "ec1"}, (
        "run under tests/helpers/with-veth"
    )
    scale = site("--load 5 --web 0.0.0.0:0")
    assert scale.get("reading")["gross"] == "5.00"
    for route, body in [*PROTECTED, ("login", {"password": ""})]:
        scale.refused(403, "until a password is set", route, body)
    scale.program.stop()
    scale = site("--load 5 --web 0.0.0.0:0", PASSWORD)
    scale.get("login", {"password": PASSWORD})
    scale.get("command", TARE)
    assert gross_and_net(scale) == [500, 0]


def test_the_seal_holds_and_its_opening_is_on_record(site):
    scale = site("--seal-code 4711 --set metric=on --set zero-range=2 --capacity 30")
    backup = scale.get("backup")
    scale.get("command", {"command": "seal"})
    scale.refused(409, "seal", "settings", {"filter": "2", "capacity": "20"})
    scale.refused(409, "seal", "command", {"command": "calibrate-zero"})
    scale.refused(409, "wrong", "command", {"command": "unseal", "operator": 7, "code": 1})
    assert (scale.setting("filter"), scale.setting("capacity")) == ("4", "30.00")
    scale.get("command", {"command": "unseal", "operator": 7, "code": 4711})
    scale.get("settings", {"capacity": "20"})
    scale.get("command", {"command": "seal"})
    scale.refused(409, "seal", "backup", {"backup": backup})
    assert [it["operator"] for it in scale.get("audit")["entries"] if it["event"] == "opened"] == [
        7
    ]


def test_bad_input_is_named_and_changes_nothing(site):
    scale = site()
    for status, words, route, body in [
        (422, 'no setting "filtre"', "settings", {"filtre": "1"}),
        (422, "it takes 0 to 9", "settings", {"capacity": "50", "filter": "10"}),
        (422, "two things", "command", {"command": "calibrate-span", "weight": "1.000"}),
        (422, "thousand", "settings", {"cell-capacity": "3,000"}),
        (422, "unknown field", "command", {"command": "tare", "weight": "5"}),
        (405, "another method", "reading", {}),
        (422, "unknown variant", "command", {"command": "explode"}),
        (422, "no such cell", "simulator", {"fault": "cell", "cell": 2}),
        (422, "cut short", "backup", {"backup": "tarebus backup 1 setup 00"}),
        (404, "no weighing", "alibi/5", None),
        (404, "no such file", "files/..%2Fsetup", None),
    ]:
        scale.refused(status, words, route, body)
    assert scale.setting("capacity") == "100.00"
    scale.get("settings", {"division": "0,001", "capacity": "1,500"})
    assert scale.get("reading")["capacity"] == "1.500"


def test_browsers_that_never_read_hold_up_nobody(site, cleanup):
    scale, stalled = site("--load 5"), []
    for _ in range(100):
        stalled.append(cleanup.enter_context(socket.create_connection(("127.0.0.1", scale.port))))
        stalled[-1].sendall(b"GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
    scale.get("command", TARE)
    assert gross_and_net(scale) == [500, 0]
    stalled[0].settimeout(PATIENCE)
    with contextlib.suppress(ConnectionResetError):
        until(lambda: not stalled[0].recv(1 << 20))


def test_each_bus_says_what_it_has_heard_and_refused(site, connect, cleanup, tmp_path):
    cable = cleanup.enter_context(contextlib.closing(Cable(tmp_path / "tty")))
    scale = site(f"{CAN_OPTION} --modbus-rtu {tmp_path}/tty")

    def bus(name):
        return next(it for it in scale.get("buses")["buses"] if it["bus"] == name)

    os.write(cable.ends[1][1], b"noise")
    until(lambda: (bus("modbus-rtu")["received"], bus("modbus-rtu")["sent"]) == (5, 0))
    cable.close()
    until(lambda: bus("modbus-rtu")["state"] == "the port is lost")

    master = connect(scale.program)
    master.send(0x601, bytes.fromhex("4034120500000000"))
    master.send(0, [1, 1])
    until(lambda: bus("socketcand")["state"] == "operational")
    assert "1234" in bus("socketcand")["refusal"] and "06020000h" in bus("socketcand")["refusal"]
