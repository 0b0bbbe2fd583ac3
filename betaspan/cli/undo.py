"""The command that takes an import back."""

import argparse
import sys

from betaspan.cli.data import _report
from core._undo import service
from core.errors import Refused
from core.models import Job, State
from reliability.services import assessing


def run_undo(given: argparse.Namespace) -> int:
    if (job := Job.objects.filter(pk=given.job).first()) is None:
        raise Refused(f"There is no job {given.job}. An import prints its number, and the Jobs page lists them all.")
    with assessing.held():
        undo = service.start(job, by_command=True)
    if undo.state != State.DONE:
        print(undo.error or "The undo did not finish. Nothing was changed.", file=sys.stderr)
        return 1
    _report(undo.result | {"job": undo.pk}, ("removed", "restored", "kept"), undo.result["warnings"], given.json)
    return 0
