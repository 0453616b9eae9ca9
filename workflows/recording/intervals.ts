/** The record of when a call was recorded and when it was paused. Pure. */
import type { ActorEvent } from '../../contract/actor.js';
import type { Call } from '../../contract/call.js';
import { sameParty } from '../../contract/party.js';
import type { RecordingState } from '../state.js';
import { setHold } from './holds.js';

export function applyToRecording(recording: RecordingState, event: ActorEvent): void {
  const { call } = event.data;
  // A pause that we did not ask for has come with a call that merged into this one, or that this one continues.
  const { pausedUntil } = call.recording;
  if (pausedUntil && pausedUntil !== recording.markedUntil && event.type !== 'trunkline.call.pause_changed') {
    const [until, now] = [Date.parse(pausedUntil), Date.parse(event.time)];
    const isOurs = recording.holds.some((hold) => hold.until === until);
    if (until > now && !isOurs) recording.pausedUntil = setHold(recording, `inherited ${until}`, until, now);
  }

  recording.markedUntil = pausedUntil;

  // A recording found after a gap is taken to have run since the gap began.
  const time = (event.type === 'trunkline.call.recording_started' && event.data.unseenSince) || event.time;
  for (const interval of recording.recorded) {
    if (!call.recording.lines.some((line) => sameParty(line, interval.line))) interval.to ??= event.time;
  }
  for (const line of call.recording.lines) {
    const isOpen = recording.recorded.some((interval) => !interval.to && sameParty(interval.line, line));
    if (!isOpen) recording.recorded.push({ from: time, line });
  }
  if (event.type === 'trunkline.call.ended') Object.assign(recording, { pausedUntil: undefined, holds: [] });
  notePause(recording, call, time);
}

/** Call after any change to what is wanted or confirmed. A moment that CUCM is known to have recorded is never listed as paused. */
export function notePause(recording: RecordingState, call: Call, time: string): void {
  const isPaused = recording.pausedUntil !== undefined && !call.recording.active;
  const last = recording.paused.at(-1);
  const open = last?.to ? undefined : last;
  if (isPaused && !open) recording.paused.push({ from: time });
  // The times come from the gateway's clock and from Temporal's.
  if (!isPaused && open) open.to = time > open.from ? time : open.from;
}
