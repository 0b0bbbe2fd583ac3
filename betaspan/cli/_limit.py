"""`betaspan limit`: the bridges whose records a user may change."""

import argparse
import sys

from django.contrib.auth.models import User
from django.utils.datastructures import MultiValueDict

from core.errors import Refused
from core.formatting import count
from inventory._limits import keeping


def run_limit(given: argparse.Namespace) -> int:
    if (user := User.objects.filter(username=given.user).first()) is None:
        raise Refused(f'There is no user "{given.user}".')
    if given.lift:
        keeping.lift(user)
    elif given.select:
        data: MultiValueDict[str, str] = MultiValueDict()
        for name, _, value in (text.partition("=") for text in given.select):
            data.appendlist(name, value)
        keeping.set_limit(user, keeping.read(data))
    if selection := keeping.in_force(user.username):
        size = keeping.size(selection)
        print(f"{user} is limited to {keeping.label(selection)}: {count(size, 'bridge')}.")
        if not size:
            print("No bridge has these values. Give them as `betaspan export bridges` shows them.", file=sys.stderr)
    else:
        print(f"{user} has no limit: their role applies to every bridge.")
    return 0
