"""The data are confidential, and users' text stays text."""

import http.client
import json
import signal

import pandas as pd
import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

MARKUP = "<img src=x onerror=alert(1)></title></svg><i>"
TABLE = "study,revertants\n" + "".join(f"S{at},{20 + at * 7 % 11}\n" for at in range(12))


def request(server, path, method="GET", headers=None, body=None):
    connection = http.client.HTTPConnection(server.origin.removeprefix("http://"), timeout=40)
    connection.request(method, path, body, headers or {})
    response = connection.getresponse()
    return response.status, response.read().decode(errors="replace")


def test_nothing_is_served_without_the_token(user, server):
    user.press("Ames test")
    tab = user("#steps").get_attribute("data-tab")
    for method, path, status in [
        ("GET", "/", 200),
        ("GET", "/static/page.js", 200),
        ("GET", f"/download/{tab}/1/limits.csv", 200),
        ("GET", f"/download/{tab}/0/limits.csv", 409),  # of earlier choices
        ("POST", f"/upload/{tab}/9/history", 400),
    ]:
        assert request(server, f"/{server.token}{path}", method)[0] == status
        assert request(server, path, method)[0] == request(server, f"/{'0' * 48}{path}", method)[0] == 403

    sockets = server.origin.replace("http", "ws")
    with connect(f"{sockets}/{server.token}/socket", origin=server.origin, proxy=None) as socket:
        assert "opened" in socket.recv()
    for path, origin in [("", server.origin), (f"/{server.token}", "http://other.invalid")]:
        with pytest.raises(InvalidStatus, match="403"):
            connect(f"{sockets}{path}/socket", origin=origin, proxy=None)

    assert user.page.goto(server.origin).status == 403
    expect(user("body")).to_contain_text("Open the whole address")


def test_markup_in_any_label_stays_text(user):
    counts, name = f"count {MARKUP}", "<img src=x onerror=alert(1)>.xlsx"
    source = user.folder / "source"
    source.mkdir()
    with pd.ExcelWriter(
        source / name, engine="xlsxwriter", engine_kwargs={"options": {"strings_to_formulas": False}}
    ) as book:
        for sheet in ("<img src=x onerror=alert(2)>", "=1+1"):
            studies = [f"S{at} {MARKUP}" for at in range(12)]
            pd.DataFrame({"study": studies, counts: [20 + at * 7 % 11 for at in range(12)]}).to_excel(
                book, sheet_name=sheet, index=False
            )
    user.give("history", source / name)
    user.press("Yes, that is right")
    user("#history-chart [data-row='2']").last.click()
    user.type("Reason", MARKUP)
    user.page.get_by_label("sheet, row 1").select_option("=1+1")
    user.type("study, row 1", f"=cmd {MARKUP}")
    user.type(f"{counts}, row 1", "25")

    for part in ("#history-table", "#history-count", "#history-excluded", "#history-chart", "#verdicts", "#command"):
        expect(user(part)).to_contain_text(MARKUP)
    expect(user("#history-opened")).to_contain_text(name)
    expect(user("img, i")).to_have_count(0)
    verdicts = pd.read_csv(user.download("verdicts.csv"))
    assert verdicts.loc[0, ["sheet", "cluster"]].tolist() == ["'=1+1", f"'=cmd {MARKUP}"]
    assert "<img src=x" not in user.download("report.html").read_text("utf-8")
    assert user.run_copied()[0].returncode == 0


def test_a_file_past_the_limit_is_refused_before_it_is_sent_or_stored(user, server):
    user.press("Ames test")
    with (large := user.folder / "large.csv").open("wb") as file:
        file.truncate(100 * 10**6 + 1)
    sent = []
    user.page.on("request", lambda each: sent.append(each.url))
    user("#current-file").set_input_files(large)
    expect(user("#current-upload-refusal")).to_contain_text("large.csv: That is more than the limit of 100 MB")
    expect(user("[data-download]")).to_have_count(0)
    assert sent == []

    path = f"/{server.token}/upload/{user('#steps').get_attribute('data-tab')}/9/history"
    headers = {"x-files": json.dumps([["large.csv", 5]]), "content-length": str(10**10)}
    status, text = request(server, path, "POST", headers)  # answered without a byte of the body
    assert (status, "100 MB" in text) == (413, True)


def test_nothing_is_left_behind(open_tab, own_server, eventually):
    def left():
        return list(own_server.temporary.rglob("*"))

    user = open_tab(own_server)
    user("#history-file").set_input_files({"name": "../../out.csv", "mimeType": "text/csv", "buffer": TABLE.encode()})
    user.wait()
    expect(user("#history-opened b")).to_have_text("out.csv")
    user.press("Yes, that is right")
    user.give("history", user.download("baseline.json"))
    expect(user("#limits-table")).to_be_visible()
    assert [path for path in left() if not path.is_dir()] == []
    user.page.close()
    eventually(lambda: not left())

    user = open_tab(own_server)
    user.give("history", "history.csv", TABLE)
    own_server.process.send_signal(signal.SIGINT)
    assert own_server.process.wait(40) == 0
    assert left() == []
    assert "Traceback" not in own_server.log.read_text()
    expect(user("#failure")).to_contain_text("connection is lost")
    expect(user("#limits-table")).to_have_count(0)
