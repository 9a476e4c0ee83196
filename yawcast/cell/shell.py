"""A cell in this process, between a server and a command."""

from collections.abc import Callable, Sequence

from bs_service.results.tally import Tally
from common.driver import collecting_seldom
from common.names import BS
from common.protocol.events import FrameResult, Result
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job, Listener
from yawcast.live.gateway import Gateway
from yawcast.live.sandbox import Sandbox
from yawcast.live.terminal import Terminal


def run_shell(
    job: Job,
    inputs: Inputs,
    ue: str,
    sandbox: Sandbox,
    listeners: Sequence[Listener],
    say: Callable[[str], None],
) -> Tally:
    """Run the cell until the sandbox's command ends. That starts once the UEs have their beams."""
    at_bs, at_ue = sandbox.devices

    def start_when_warm(result: Result) -> None:
        if type(result) is FrameResult and result.frame >= cell.tally.warmup_frames:
            sandbox.start()

    def stop() -> None:
        del cell.readers[sandbox.line.fileno()]
        sandbox.hear_status()
        cell.stop_requested = True

    with (
        local_cell(job, inputs, [*listeners, start_when_warm]) as cell,
        sandbox.passing_signals_on(),
        collecting_seldom(),
    ):
        cell.nodes[BS].on_notice = say
        Gateway(cell, cell.nodes[BS], cell.tally, at_bs)
        Terminal(cell, cell.nodes[ue], at_ue, lambda address: None)
        cell.readers[sandbox.line.fileno()] = stop
        cell.run()
    return cell.tally
