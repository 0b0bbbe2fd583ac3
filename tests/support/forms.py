"""Sending a form as it was drawn, with some changes."""

from html.parser import HTMLParser


class Inputs(HTMLParser):
    """What a browser without JavaScript would send of a page's <input>s and chosen options."""

    def __init__(self, page):
        super().__init__()
        self.values, self._select = {}, None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self._select = given["name"] if tag == "select" else self._select
        if tag == "option" and "selected" in given:
            self.values[self._select] = given["value"]
        is_sent = given.get("type") not in ("checkbox", "file") or "checked" in given
        if tag == "input" and is_sent and "__row__" not in given["name"]:
            self.values[given["name"]] = given.get("value", "on" if "checked" in given else "")


def send(client, address, changes):
    return client.post(address, Inputs(client.get(address).text).values | changes, follow=True)
