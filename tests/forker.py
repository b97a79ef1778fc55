"""Runs the command in real processes, each forked from one that has already paid for the imports and a first run.

Reads one request a line. Answers with the child's pid, and later with its exit status. A child can be asked to send
itself a signal when it logs a line, touches a file or calls a function, which needs nothing from the product.
Besides the subcommands, "publish STUDY" makes a release without Prefect, and "python CODE" runs the code.
"""

import gc
import json
import logging
import os
import resource
import signal
import sys
import tempfile
import traceback
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

from postcensal.cli.main import main
from postcensal.cli.terminal import show_progress
from small_study import small_study
from support import run_study


def signal_at(event, text, number):
    """`event` is "log", "call" with a function's full name, or the name of an audit event such as "os.rename"."""
    if event == "call":
        patch(text, lambda *_: os.kill(os.getpid(), number)).start()
        return
    pending = [number]

    def watch(name, details):
        if pending and name == event and text in str(details[0]):
            os.kill(os.getpid(), pending.pop())
        return True

    sys.addaudithook(watch)
    logging.getLogger("postcensal").addFilter(lambda record: watch("log", [record.getMessage()]))


def grow_until_retried(path):
    """Appends a line to the file whenever the command opens it, until the command logs that it will try again."""
    descriptor, retries = os.open(path, os.O_WRONLY | os.O_APPEND), []

    def append_line(event, details):
        if event == "open" and str(details[0]) == path and not retries:
            os.write(descriptor, b"\n")

    def note_retry(record):
        if "Trying again" in record.getMessage():
            retries.append(record)
        return True

    sys.addaudithook(append_line)
    logging.getLogger("postcensal").addFilter(note_retry)


def child(request):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    # A shell starts a background job with SIGINT ignored, and Python then leaves it so.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for descriptor, path in enumerate(request["streams"], 1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    if request.get("cwd"):
        os.chdir(request["cwd"])
    if limit := request.get("file_limit"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    if request.get("at"):
        signal_at(*request["at"])
    if request.get("growing_file"):
        grow_until_retried(request["growing_file"])
    sys.argv = ["postcensal", *map(str, request["arguments"])]
    if sys.argv[1] == "publish":
        run_study(sys.argv[2])
        return
    with temporary_settings({PREFECT_API_URL: request["api"]}) if request["api"] else nullcontext():
        if sys.argv[1] == "python":
            exec(sys.argv[2], {"arguments": sys.argv[3:]})
        else:
            main()


def warm_up():
    """Does once what every child would do: the imports, the report's templates, and the checks of the small study."""
    with tempfile.TemporaryDirectory() as folder:
        run_study(small_study(Path(folder)))  # Before Prefect is loaded, because its threads would not survive a fork.
    show_progress()
    for module in ("flows.server", "flows.production", "flows.registration", "cli.progress_bar", "cli.run_summary"):
        import_module(f"postcensal.{module}")
    # Prefect loads these modules, and builds the models of its client, only when they are first used.
    for module in ("anyio._backends._asyncio", "fastapi", "prefect.task_engine", "prefect.utilities.visualization"):
        import_module(module)
    for module in ("actions", "objects"):
        for name, model in vars(import_module(f"prefect.client.schemas.{module}")).items():
            if name.startswith(("Artifact", "Flow", "Log")) and hasattr(model, "model_rebuild"):
                model.model_rebuild()


if __name__ == "__main__":
    gc.disable()
    warm_up()
    gc.collect()
    gc.freeze()
    gc.enable()
    for line in sys.stdin:
        if not (pid := os.fork()):
            status = 0
            try:
                child(json.loads(line))
            except SystemExit as stop:
                status = stop.code or 0
            except BaseException:
                traceback.print_exc()
                status = 99
            sys.stdout.flush()
            os._exit(status)
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
