/** Each site's three streams: its events, its step events and its connector's checkpoint. */
import { nanos, NatsError, type StreamConfig } from 'nats';
import type { NatsConfig } from '../contract/config.js';
import { messageOf, UserError } from '../contract/errors.js';
import * as names from '../contract/subjects.js';
import type { Bus } from './connection.js';

export type StreamOptions = Pick<NatsConfig, 'replicas' | 'retentionHours'>;

const HOUR_MS = 3_600_000;
const STREAM_NOT_FOUND = 10_059;
export const NO_MESSAGE_FOUND = 10_037;
export const WRONG_LAST_SEQUENCE = 10_071;

export const hasApiCode = (error: unknown, code: number): boolean =>
  error instanceof NatsError && error.api_error?.err_code === code;

export const maxAgeOf = ({ retentionHours }: StreamOptions): number => nanos(Math.round(retentionHours * HOUR_MS));

export function ensureStreams(bus: Bus, site: string, options: StreamOptions): Promise<void> {
  const max_age = maxAgeOf(options);
  return addMissingStreams(bus, site, options, [
    { name: names.eventStream(site), subjects: [names.allEvents(site)], max_age },
    // A step event is sent again when its worker comes back, which can be long after the default two minutes.
    { name: names.stepStream(site), subjects: [names.allSteps(site)], max_age, duplicate_window: nanos(HOUR_MS) },
    { name: names.checkpointStream(site), subjects: [names.checkpointSubject(site)] },
  ]);
}

/** A stream that exists is the operator's to tune, and is left as it is. */
export async function addMissingStreams(
  bus: Bus,
  site: string,
  { replicas }: StreamOptions,
  streams: (Partial<StreamConfig> & { name: string })[],
): Promise<void> {
  try {
    const manager = await bus.jetstreamManager();
    for (const config of streams) {
      await manager.streams.info(config.name).catch((error: unknown) => {
        if (!hasApiCode(error, STREAM_NOT_FOUND)) throw error;
        return manager.streams.add({ ...config, num_replicas: replicas });
      });
    }
  } catch (cause) {
    throw new UserError(
      `cannot set up the streams of site ${site}: ${messageOf(cause)}. ` +
        'Check that JetStream is on for this account and that no other stream has the same subjects.',
      { cause },
    );
  }
}
