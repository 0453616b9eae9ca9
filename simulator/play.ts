/** Recorded events, sent again as if they were happening now. */
import type { EventBatch, JtapiEvent } from '../contract/jtapi.js';
import { wait } from './wait.js';

export type Batches = Iterable<EventBatch> | AsyncIterable<EventBatch>;

export interface PlayOptions {
  /** Longer silences are cut to this. Default 1000; 0 plays as fast as it can. */
  maxGapMs?: number;
  /** Ends the playing early, with no error. */
  signal?: AbortSignal;
}

export async function play(
  batches: Batches,
  send: (events: JtapiEvent[]) => void,
  { maxGapMs = 1000, signal }: PlayOptions,
): Promise<void> {
  let previous: number | undefined;
  for await (const { at, events } of batches) {
    // Time can step back in a trace, which makes a gap of less than 0 and so no wait.
    await wait(Math.min(at - (previous ?? at), maxGapMs), signal);
    if (signal?.aborted) return;
    previous = at;
    // Events without their own time take that of their frame.
    if (events.length > 0) send(events.map((event) => ({ ...event, at: undefined })));
  }
}
