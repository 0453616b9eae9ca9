/** Every event that a connector publishes, with the fields that it adds to `data`. */
import { z } from 'zod';
import { callSchema, partyRefSchema, type Call } from './call.js';
import { TYPE_PREFIX, type CloudEvent } from './cloud-event.js';

const party = partyRefSchema;
const none = z.object({});
const ofParty = z.object({ party });
const ofPhone = ofParty.extend({ terminal: z.string().optional() });
const ofSlot = z.object({ slot: z.string().optional() });
const move = z.object({ by: party.optional(), to: party.optional() });
/** The calls that ended by joining this one. */
const join = z.object({ mergedIds: z.array(z.string()) });

export const CALL_EVENTS = {
  started: z.object({ inProgress: z.boolean() }),
  ringing: ofParty,
  answered: ofParty,
  held: ofParty,
  resumed: ofParty,
  hold_reverted: ofParty,
  transferred: move.extend(join.shape),
  conferenced: join.extend({ by: party.optional(), added: z.array(party) }),
  redirected: move.extend({ reason: z.string() }),
  merged: join,
  parked: ofSlot.extend({ by: party.optional() }),
  park_reminder: ofSlot.extend({ returned: z.boolean() }),
  park_retrieved: ofSlot.extend({ by: party.optional() }),
  park_forwarded: ofSlot.extend({ to: party.optional() }),
  park_abandoned: ofSlot,
  recording_started: ofPhone,
  recording_stopped: ofPhone,
  recording_failed: ofPhone,
  monitoring_started: ofPhone,
  monitoring_stopped: ofPhone,
  failed: ofParty.extend({
    reason: z.enum(['busy', 'rejected', 'unreachable', 'other']),
    cause: z.string().optional(),
  }),
  context_changed: z.object({ keys: z.array(z.string()) }),
  pause_changed: none,
  updated: none,
  ended: z.object({
    outcome: z.enum(['answered', 'missed', 'redirected', 'picked_up', 'cancelled', 'failed', 'merged', 'unseen']),
    /** How the call left the observed lines. After any reason but `hangup` the people may still be talking. */
    reason: z.enum(['hangup', 'transferred', 'redirected', 'picked_up', 'retrieved', 'merged', 'unseen']),
    cause: z.string().optional(),
    mergedInto: z.string().optional(),
    durations: z.object({ ringMs: z.number(), talkMs: z.number(), holdMs: z.number(), parkMs: z.number() }),
  }),
};
export type CallEventName = keyof typeof CALL_EVENTS;
export type CallEventDetails<Name extends CallEventName> = z.infer<(typeof CALL_EVENTS)[Name]>;
export type CallEventData<Name extends CallEventName> = { seq: number; call: Call } & Omit<
  CallEventDetails<Name>,
  number
>;
export type CallEvent<Name extends CallEventName = CallEventName> = {
  [N in Name]: CloudEvent<`call.${N}`, CallEventData<N>>;
}[Name];

const ofLine = z.object({ line: party });
const ofDevice = z.object({ terminal: z.string() });

export const SITE_EVENTS = {
  'line.in_service': ofLine,
  'line.out_of_service': ofLine,
  'device.in_service': ofDevice,
  'device.out_of_service': ofDevice,
  'provider.in_service': none,
  'provider.out_of_service': none,
  'provider.shutdown': none,
  'provider.gap': z.object({
    reason: z.enum(['out_of_service', 'gateway_restarted', 'frames_lost']),
    since: z.string(),
    lostFrames: z.number().optional(),
  }),
  'provider.reconciled': z.object({ kept: z.number(), ended: z.number() }),
  'provider.event_rejected': z.object({ frame: z.number(), index: z.number(), problem: z.string() }),
};
export type SiteEventName = keyof typeof SITE_EVENTS;
export type SiteEventData<Name extends SiteEventName> = z.infer<(typeof SITE_EVENTS)[Name]>;
export type SiteEvent = { [N in SiteEventName]: CloudEvent<N, SiteEventData<N>> }[SiteEventName];

export type CtiEvent = CallEvent | SiteEvent;

export const CALL_TYPE_PREFIX = `${TYPE_PREFIX}call.`;

export function isCallEvent(event: { type: string }): event is CallEvent {
  return event.type.startsWith(CALL_TYPE_PREFIX);
}

/** What every call event has. A name that this release does not know is let through, as a newer connector's. */
export const callEventSchema = z
  .looseObject({
    type: z.string().startsWith(CALL_TYPE_PREFIX),
    time: z.iso.datetime(),
    data: z.looseObject({ seq: z.int().positive(), call: callSchema.loose() }),
  })
  .superRefine(({ type, data }, context) => {
    const name = type.slice(CALL_TYPE_PREFIX.length);
    if (!Object.hasOwn(CALL_EVENTS, name)) return;
    for (const { path, message } of CALL_EVENTS[name as CallEventName].safeParse(data).error?.issues ?? []) {
      context.addIssue({ code: 'custom', path: ['data', ...path], message });
    }
  });
