"""Walking the site as a reader would, and reading its pages as a browser would."""

import json
import re
from collections import Counter, deque
from html.parser import HTMLParser
from urllib.parse import parse_qs, urljoin, urlsplit

from django.urls import Resolver404, resolve

_CHOSEN = ("checkbox", "radio", "file")
_SKIPPED = ("/api/", "/static/", "/sign-", "/attachments/")


class Page(HTMLParser):
    """`words` are all that can be read, in its charts too. `forms` are as they would be sent."""

    def __init__(self, address, html):
        super().__init__()
        self.address, self.links, self.forms = address, [], []
        self._words, self._within, self._name, self._is_single, self._in_template = [], "", None, None, 0
        self.feed(html)
        self.words = re.sub(r"[^\S\n]+", " ", "".join(self._words))

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self._within = tag
        self._in_template += tag == "template"
        self._words += [f"\n{given[name]}\n" for name in ("title", "aria-label", "placeholder") if given.get(name)]
        self._words.append("" if tag in ("b", "span", "a") else "\n")
        if tag == "a" and given.get("href"):
            self.links.append(urljoin(self.address, given["href"]))
        if tag == "form":
            self.forms.append((given, {}))
        if self._in_template or not self.forms or "disabled" in given:
            return
        values = self.forms[-1][1]
        if tag in ("select", "textarea") and "name" in given:
            self._name, self._is_single = given["name"], tag == "select" and "multiple" not in given
            values[self._name] = [""] if tag == "textarea" else []
        elif tag == "option" and self._name and "value" in given:
            if "selected" in given or (self._is_single and not values[self._name]):
                values[self._name] = [*([] if self._is_single else values[self._name]), given["value"]]
        elif tag == "input" and "name" in given and (given.get("type") not in _CHOSEN or "checked" in given):
            values.setdefault(given["name"], []).append(given.get("value", "on" if "checked" in given else ""))

    def handle_endtag(self, tag):
        self._within = ""
        self._name = None if tag in ("select", "textarea") else self._name
        self._in_template -= tag == "template"
        self._words.append("" if tag in ("b", "span", "a") else "\n")

    def handle_data(self, data):
        if self._within == "textarea":
            self.forms[-1][1][self._name] = [data.removeprefix("\n")]
        elif self._within == "script":
            self._words += [f"\n{text}" for text in _texts(json.loads(data))]
        else:
            self._words.append(data)


def _texts(value):
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value


def crawl(client, starts, each_kind=1):
    """The `starts`, and then `each_kind` pages for each route and set of parameters that links lead to."""
    waiting, seen, kinds = deque(starts), set(starts), Counter(map(_kind, starts))
    while waiting:
        response = client.get(address := waiting.popleft())
        assert response.status_code < 500, address
        if response.status_code != 200 or not response["Content-Type"].startswith("text/html"):
            continue
        page = Page(address, response.text)
        for link in (link.partition("#")[0] for link in page.links):
            if link not in seen and (kind := _kind(link)) and kinds[kind] < each_kind:
                seen.add(link)
                kinds[kind] += 1
                waiting.append(link)
        yield page


def _kind(address):
    parts = urlsplit(address)
    if parts.netloc or parts.path.startswith(_SKIPPED) or {"export", "template"} & parse_qs(parts.query).keys():
        return None
    try:
        match = resolve(parts.path)
    except Resolver404:
        return None
    named = sorted((name, value) for name, value in match.kwargs.items() if isinstance(value, str))
    return match.route, *named
