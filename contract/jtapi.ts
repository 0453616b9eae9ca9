import { z } from 'zod';

export const TIME_RULE = 'expected a time such as "2026-01-31T09:00:00Z", or milliseconds since 1970';
/** The end of the year 9999, beyond which a time has no ISO form. */
export const MAX_TIME = 253_402_300_799_999;

/** A getter that returned null reads the same as one that was left out. */
const optional = <T extends z.ZodType>(schema: T) => schema.nullish().transform((value) => value ?? undefined);
/** The limit keeps an address, once encoded, well inside the longest NATS subject. */
const name = z.string().max(256);
const text = optional(name);
const flag = optional(z.boolean());
/** A constant goes by name; one that the sender has no name for stays a number, written as text. */
const constant = optional(z.union([name, z.number().transform(String)]));
const calls = optional(z.array(name));

/**
 * One JTAPI event, as the link and captures carry it. `ev` is the interface's name and the other
 * fields are its getters. Only the fields that Trunkline reads are listed; others pass through.
 */
export const jtapiEventSchema = z.looseObject({
  ev: z.string().min(1),
  /** When it happened, if not at the time of its frame: ISO 8601, or milliseconds since 1970. */
  at: optional(
    z.union([z.iso.datetime({ offset: true, error: TIME_RULE }), z.number().min(0).max(MAX_TIME)], TIME_RULE),
  ),
  /** CUCM's id for the call: `<global call id>/<node>`. */
  call: text,
  address: text,
  partition: text,
  terminal: text,
  /** The address's type, such as `EXTERNAL`, `HUNT_PILOT` or `MONITORING_TARGET`. */
  type: constant,
  /** False when this connection's number is withheld. */
  addressPI: flag,

  cause: constant,
  callControlCause: constant,
  ciscoCause: constant,
  /** `getCiscoFeatureReason()`. */
  reason: constant,
  metaCode: constant,

  callingAddress: text,
  callingPartition: text,
  /** False when the caller's number is withheld. */
  callingAddressPI: flag,
  calledAddress: text,
  calledPartition: text,
  lastRedirectedAddress: text,

  /** On `CiscoConsultCallActiveEv`: the call of `getHeldTerminalConnection()`. */
  heldCall: text,
  finalCall: text,
  transferredCall: text,
  transferControllerAddress: text,
  conferencedCall: text,
  conferencedCalls: calls,
  conferenceControllerAddress: text,
  /** `isSuccess()` on the End events. */
  success: flag,
  failedCalls: calls,
  survivingCall: text,
  originalCall: text,

  /** `PARKED`, `REMINDER`, `RETRIEVED`, `FORWARDED` or `ABANDONED`. */
  parkState: constant,
  parkDN: text,
  parkedParty: text,
  parkingParty: text,
  monitorType: constant,

  /** On `TrunklineMarkEv`: what the connector asked the gateway to put in the stream. */
  note: optional(z.string()),
});

type Parsed = z.output<typeof jtapiEventSchema>;
export type JtapiEvent = Pick<Parsed, 'ev'> & Partial<Parsed>;

/** The events that a gateway adds to Cisco's. */
export const MARK_EVENT = 'TrunklineMarkEv';
export const SNAPSHOT_END_EVENT = 'TrunklineSnapshotEndEv';

/** An event's own time in milliseconds, if it has one. */
export function timeOf({ at }: JtapiEvent): number | undefined {
  return typeof at === 'string' ? Date.parse(at) : at;
}

/** Events that JTAPI delivered together, and when. */
export interface EventBatch {
  at: number;
  events: JtapiEvent[];
}
