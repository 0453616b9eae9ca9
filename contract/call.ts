/** A call as every event and query shows it. */
import { z } from 'zod';

export const timeSchema = z.iso.datetime();

export const partyRefSchema = z.object({
  address: z.string(),
  partition: z.string().optional(),
  /** The number is withheld, and `address` is `anonymous`. */
  withheld: z.literal(true).optional(),
});
export type PartyRef = z.infer<typeof partyRefSchema>;

const partyStateSchema = z.enum([
  'initiated',
  'dialing',
  'offered',
  'alerting',
  'queued',
  'connected',
  'held',
  'failed',
]);
export type PartyState = z.infer<typeof partyStateSchema>;

/** `passive`: a phone that shares the line and is not taking part. */
const terminalSchema = z.object({ name: z.string(), state: z.enum(['ringing', 'talking', 'held', 'passive']) });
export type Terminal = z.infer<typeof terminalSchema>;

const partySchema = partyRefSchema.extend({
  state: partyStateSchema,
  /** Whether this is one of the site's observed lines, which commands can act on. */
  observed: z.boolean(),
  /** Set when the party is not a person. */
  kind: z.enum(['hunt_pilot', 'park_slot', 'monitoring_target']).optional(),
  terminals: z.array(terminalSchema),
});
export type Party = z.infer<typeof partySchema>;

export const contextSchema = z.record(z.string(), z.json());
export type CallContext = z.infer<typeof contextSchema>;

export const callSchema = z.object({
  id: z.string().min(1).max(200),
  nativeId: z.string(),
  /** On a consult call: the call that was held for it. */
  parentId: z.string().min(1).max(200).optional(),
  /** The call that this one continues, after a time out of sight. */
  previousId: z.string().optional(),
  /** As seen from the observed lines: `internal` is between two of them. */
  direction: z.enum(['inbound', 'outbound', 'internal', 'unknown']),
  caller: partyRefSchema.nullable(),
  called: partyRefSchema.nullable(),
  parties: z.array(partySchema),
  context: contextSchema,
  recording: z.object({
    /** What CUCM last reported. */
    active: z.boolean(),
    lines: z.array(partyRefSchema),
    /** Set while a pause is wanted: the time at which it runs out. */
    pausedUntil: timeSchema.optional(),
  }),
  park: z.object({ since: timeSchema, slot: z.string().optional(), by: partyRefSchema.optional() }).optional(),
  startedAt: timeSchema,
  answeredAt: timeSchema.optional(),
});
export type Call = z.infer<typeof callSchema>;

/** A call and the number of its latest event. */
export const callStateSchema = z.object({ seq: z.int(), call: callSchema });
export type CallState = z.infer<typeof callStateSchema>;
