"""The commands that make, list and revoke API tokens."""

import argparse
import sys
from datetime import date, datetime, timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from core import exporting, roles
from core._access import tokens
from core.errors import Refused


def run_token(given: argparse.Namespace) -> int:
    expires_at = _expiry(getattr(given, "expires", ""))
    with transaction.atomic():
        user = roles.ensure_user(given.user, roles.Role[given.role.upper()] if given.role else None)
        key = tokens.create(user, getattr(given, "name", ""), expires_at)[1]
    print(key)
    return 0


def run_tokens(given: argparse.Namespace) -> int:
    chosen = tokens.everyones().order_by("pk")
    if given.user:
        if not User.objects.filter(username=given.user).exists():
            raise Refused(f'There is no user "{given.user}".')
        chosen = chosen.filter(user__username=given.user)
    if given.revoke is not None:
        if (token := chosen.filter(pk=given.revoke).first()) is None:
            whose = f"{given.user} has" if given.user else "There is"
            raise Refused(f"{whose} no token {given.revoke}. To see their numbers: betaspan tokens")
        tokens.revoke(token)
        print(f"Revoked: {token}, of {token.user}.")
    elif given.json:
        sys.stdout.buffer.writelines(exporting.write("json", tokens.sheet(chosen)))
    else:
        rows = [("ID", "User", "Name", "Ends in", "Made", "Last used", "Expires")]
        for token in chosen:
            expiry = _time(token.expires_at) + (" (expired)" if token.expired else "")
            times = (_time(token.created_at), _time(token.last_used_at), expiry)
            rows.append((str(token.pk), token.user.username, token.name or "-", token.ending or "-", *times))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.ljust, row, widths)).rstrip())
    return 0


def _expiry(text: str) -> datetime | None:
    """From a last day, or a number of days."""
    if not text:
        return None
    try:
        if text.isdecimal() and len(text) < 6:
            return timezone.now() + timedelta(days=int(text))
        return tokens.end_of(date.fromisoformat(text))
    except ValueError:
        raise Refused(f'--expires: "{text}" is neither a number of days nor a date such as 2030-12-31.') from None


def _time(moment: datetime | None) -> str:
    return f"{timezone.localtime(moment):%Y-%m-%d %H:%M}" if moment else "-"
