/** The record of when a call was recorded and when it was paused. Pure. */
import type { ActorEvent, Interval, RecordingIntervals } from '../../contract/actor.js';
import { sameParty } from '../../contract/party.js';
import type { RecordingState } from '../state.js';

export function noteSessions({ recorded }: RecordingState, event: ActorEvent): void {
  const { lines } = event.data.call.recording;
  // A recording found after a gap is taken to have run since the gap began.
  const from = (event.type === 'trunkline.call.recording_started' && event.data.unseenSince) || event.time;
  for (const interval of recorded) {
    if (!lines.some((line) => sameParty(line, interval.line))) interval.to ??= event.time;
  }
  for (const line of lines) {
    if (!recorded.some((interval) => !interval.to && sameParty(interval.line, line))) recorded.push({ from, line });
  }
}

/** The times come from the gateway's clock and from Temporal's, and an event can be late. */
const notBefore = (earliest: string | undefined, time: string) => (earliest && earliest > time ? earliest : time);

/** Call after any change to `pausedUntil`. */
export function notePause({ pausedUntil, pauses }: RecordingState, time: string): void {
  const last = pauses.at(-1);
  const open = last?.to ? undefined : last;
  if (pausedUntil !== undefined && !open) pauses.push({ from: notBefore(last?.to, time) });
  if (pausedUntil === undefined && open) open.to = notBefore(open.from, time);
}

/** For the end of the call. */
export function closeIntervals(recording: RecordingState, time: string): void {
  for (const interval of recording.recorded) interval.to ??= notBefore(interval.from, time);
  Object.assign(recording, { pausedUntil: undefined, holds: [] });
  notePause(recording, time);
}

function without(span: Interval, cut: Interval): Interval[] {
  if ((cut.to && cut.to <= span.from) || (span.to && span.to <= cut.from)) return [span];
  const before = span.from < cut.from ? [{ from: span.from, to: cut.from }] : [];
  const after = cut.to && (!span.to || cut.to < span.to) ? [{ from: cut.to, to: span.to }] : [];
  return [...before, ...after];
}

/** Worked out only when asked for, since the events of a recording can come after the pause that it broke is over. */
export function intervalsOf({ recorded, pauses }: RecordingState): RecordingIntervals {
  return { recorded, paused: recorded.reduce((left, cut) => left.flatMap((span) => without(span, cut)), pauses) };
}
