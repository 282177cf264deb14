"""Time the three kinds of `cpenv bench`, warm, in turns with the default one of the checkout in the given folder."""

import statistics
import sys
from pathlib import Path

from commands import ROOT, bench

N_ROUNDS = 5
KINDS = [(), ("--scores-only",), ("--task", "people")]

if __name__ == "__main__":
    other = Path(sys.argv[1]).resolve()
    commands = [(other, ()), *((ROOT, arguments) for arguments in KINDS)]
    for checkout, arguments in commands:  # fills the cache of compiled code
        bench(*arguments, "--n-signals", 2, checkout=checkout)

    seconds = {command: [] for command in commands}
    for _ in range(N_ROUNDS):
        for checkout, arguments in commands:
            seconds[checkout, arguments].append(bench(*arguments, "--jobs", 2, checkout=checkout).seconds)

    others_median = statistics.median(seconds[other, ()])
    for (checkout, arguments), times in seconds.items():
        median = statistics.median(times)
        spread = f"{min(times):.1f} to {max(times):.1f}"
        print(f"{checkout.name}, bench {' '.join(arguments)}: {median:.1f} s ({spread}), {others_median / median:.2f}x")
