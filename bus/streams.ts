/** Each site's streams. The connector writes some and the core the others; with an edge server they are in two places. */
import { nanos, NatsError, type StreamConfig } from 'nats';
import type { NatsConfig } from '../contract/config.js';
import { messageOf, UserError } from '../contract/errors.js';
import * as names from '../contract/subjects.js';
import type { Bus } from './connection.js';

export type StreamOptions = Pick<NatsConfig, 'replicas' | 'retentionHours'>;

const HOUR_MS = 3_600_000;
const MAX_STUCK = 100_000;
const STREAM_NOT_FOUND = 10_059;
export const NO_MESSAGE_FOUND = 10_037;
export const WRONG_LAST_SEQUENCE = 10_071;

export const hasApiCode = (error: unknown, code: number): boolean =>
  error instanceof NatsError && error.api_error?.err_code === code;

export const maxAgeOf = ({ retentionHours }: StreamOptions): number => nanos(Math.round(retentionHours * HOUR_MS));

/** For a site with an edge server of its own: which of the two we are connected to. */
export type Placement = { at: 'edge' } | { at: 'core'; edgeDomain: string };

export function ensureStreams(bus: Bus, site: string, options: StreamOptions, placement?: Placement): Promise<void> {
  const max_age = maxAgeOf(options);
  const published = [
    { name: names.eventStream(site), subjects: [names.allEvents(site)], max_age },
    {
      name: names.auditStream(site),
      subjects: [names.auditSubject(site, '>')],
      max_age,
      deny_delete: true,
      deny_purge: true,
    },
  ];
  const edge = [...published, { name: names.checkpointStream(site), subjects: [names.checkpointSubject(site)] }];
  const core = [
    // A step event is sent again when its worker comes back, which can be long after the default two minutes.
    { name: names.stepStream(site), subjects: [names.allSteps(site)], max_age, duplicate_window: nanos(HOUR_MS) },
    { name: names.stuckStream(site), subjects: [names.stuckSubject(site)], max_age, max_msgs: MAX_STUCK },
  ];
  if (placement?.at !== 'core') return addMissingStreams(bus, site, options, placement ? edge : [...edge, ...core]);

  // A mirror keeps the edge's sequence numbers, so the `sequence` that a connector gives holds at the core too.
  const external = { api: `$JS.${placement.edgeDomain}.API`, deliver: names.edgeDeliverPrefix(site) };
  const mirrors = published.map(({ name }) => ({ name, max_age, mirror: { name, external } }));
  return addMissingStreams(bus, site, options, [...mirrors, ...core]);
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
