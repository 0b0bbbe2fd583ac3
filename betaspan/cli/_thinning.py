"""The command that thins old assessments."""

import argparse
import json
import sys

from core.errors import Refused
from core.models import State
from reliability.models import ThinningSettings
from reliability.services import _thinning


def run_thin(given: argparse.Namespace) -> int:
    if given.months is None and ThinningSettings.current().keep_months is None:
        raise Refused("Thinning is off. Give --months N, or choose the months under Settings → Old assessments.")
    if given.months is not None and not 1 <= given.months <= 1200:
        raise Refused(f"--months must be from 1 to 1200, not {given.months}.")
    job = _thinning.run_here(given.months, dry_run=given.dry_run)
    if job.state != State.DONE:
        print(job.error or "The thinning was cancelled.", file=sys.stderr)
        return 1
    print(json.dumps(job.result, indent=1) if given.json else _thinning.sentence(job.result))
    return 0
