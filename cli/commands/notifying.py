"""The `notify` command."""

from ...study.errors import InputError, PostcensalError, count
from ..options import DataDirOption, OutOption, StudyArgument
from ..producing import load_workspace
from ..terminal import print_status


def notify(study: StudyArgument, out: OutOption = None, data_dir: DataDirOption = None) -> None:
    """Send a test message to every address in the study's [[notify]] tables."""
    workspace = load_workspace(study, out, data_dir)
    from ...tasks.notify.delivery import deliver
    from ...tasks.notify.messages import TEST_MESSAGE
    from ...tasks.notify.recipients import Recipients

    if not workspace.study.notify:
        raise InputError(
            f'{workspace.path} has no address to notify. Add a [[notify]] table with url = "${{ALERTS}}", and put the '
            "address in the environment variable ALERTS."
        )
    faults = deliver(Recipients.of(workspace.study), TEST_MESSAGE)
    for name, fault in faults.items():
        if fault:
            print_status(f"Not sent to {name}. {fault}")
        else:
            print(f"Sent a test message to {name}.")
    if failed := sum(map(bool, faults.values())):
        raise PostcensalError(f"{count(failed, 'test message')} of {len(faults)} could not be sent: see above.")


COMMANDS = (notify,)
