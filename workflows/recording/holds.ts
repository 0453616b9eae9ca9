/** Who wants the recording paused, and until when. Pure. */
import type { RecordingState } from '../state.js';

/** Sets one owner's hold, or with no time ends it. Returns the end of the longest that is left, if any is. */
export function setHold(
  recording: RecordingState,
  owner: string,
  until: number | undefined,
  now: number,
): number | undefined {
  const others = recording.holds.filter((hold) => hold.owner !== owner && hold.until > now);
  recording.holds = until === undefined ? others : [...others, { owner, until }];
  return recording.holds.length > 0 ? Math.max(...recording.holds.map((hold) => hold.until)) : undefined;
}
