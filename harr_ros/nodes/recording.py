"""The station-manager node with the recorder, which writes the trace of physical robots.

Only beside the manager does a recorder miss no event, whichever node is restarted.
"""

from functools import partial
from pathlib import Path

from harr_ros import msg
from harr_ros.errors import InputError
from harr_ros.nodes.common.pose_topic import poses_in
from harr_ros.nodes.manager import ManagerNode
from harr_ros.simulation.results.recorder import Recorder

_BACKLOG = 50
"""Messages of poses that are kept while the manager is busy."""


class RecordingManagerNode(ManagerNode):
    def work(self) -> None:
        settings, warmup = self.settings, self.settings.length.warmup
        if not settings.simulated and (settings.trace or warmup):
            self._record(Recorder(self.manager, self.seconds, settings.seconds_a_step, warmup))
        super().work()

    def _record(self, recorder: Recorder) -> None:
        path = Path(self.settings.trace).expanduser() if self.settings.trace else None
        if self._store and self._store.edited_from and path and path.exists():
            raise InputError(
                f"{path}: the scenario has been edited, and a trace holds only one; name a new file"
            )
        if left_out := recorder.start(path, self._origin.run):
            self.get_logger().warning(
                f"{path} leaves out the tasks that were picked up before it began: "
                + ", ".join(left_out)
            )
        self.cleanup.callback(self._end, recorder)
        self._tally.charge_watchers.append(recorder.hear_charges)
        for fleet in self.scenario.fleets:
            topic = self.topic(f"{fleet}/poses")
            self.create_subscription(msg.Poses, topic, partial(self._hear, recorder), _BACKLOG)

    def _hear(self, recorder: Recorder, message: msg.Poses) -> None:
        try:
            if message.site == self.site and not self.failure:
                recorder.hear(poses_in(message), message.finished)
        except InputError as error:
            self.failure = error

    def _end(self, recorder: Recorder) -> None:
        recorder.close()
        if self.summary and self.settings.length.warmup:
            self.summary = recorder.after_warmup(self.summary)
