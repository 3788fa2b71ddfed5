"""The harness behind bench/run.

What to run:    options, allocators, workloads, inputs, redis_load
Running it:     packages, build, witness, huge_pages, runner, schedule
What came out:  results, environment, summary, targets
Showing it:     table, figures, headline, reports, chart

main joins these steps. bench/run-locks adds lock_names and saturation.
"""


class BenchError(Exception):
    """A problem that the user can act on, reported without a traceback."""
