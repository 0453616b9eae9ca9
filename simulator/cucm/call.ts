/** The switch's own record of a call, and questions about it. */
import type { Cancel } from './clock.js';
import type { Line } from './directory.js';

export type LegState = 'initiated' | 'dialing' | 'offered' | 'alerting' | 'queued' | 'connected' | 'failed';
export type PhoneState = 'ringing' | 'talking' | 'held' | 'bridged';
export type RecordingMode = 'automatic' | 'silent' | 'user';

/** One party's part in a call: JTAPI's connection. It is the same object after a move to another call. */
export interface Leg {
  call: Call;
  readonly line: Line;
  state: LegState;
  /** JTAPI's terminal connections, by terminal name. */
  readonly phones: Map<string, PhoneState>;
  /** Cancelled when the leg changes state or is dropped. */
  readonly timers: Set<Cancel>;
  /** The consult call that this party began from here. */
  consult?: Call;
  /** How the party is to be recorded whenever it talks to someone. */
  recordingMode?: RecordingMode;
  /** The recording that is running. It lasts only as long as the far parties stay the same. */
  session?: { terminal: string; farParties: string };
}

export interface Call {
  readonly id: string;
  legs: Leg[];
  readonly calling: Line;
  called?: { address: string; partition?: string };
  lastRedirected?: string;
  /** The call that was put on hold to make this consult call. */
  readonly heldCall?: string;
  /** Whether the observer has been told of the call, and not yet that it is invalid. */
  inSight: boolean;
  /** Runs after the last party has gone. */
  whenOver?: () => void;
}

export const farLegs = (leg: Leg): Leg[] => leg.call.legs.filter((other) => other !== leg);

export const legOf = (call: Call, line: Line): Leg | undefined => call.legs.find((leg) => leg.line.name === line.name);

export const isRinging = (leg: Leg): boolean => leg.state === 'offered' || leg.state === 'alerting';

export const isConnected = (leg: Leg): boolean => leg.state === 'connected';

export const isParked = (call: Call): boolean => call.legs.some((leg) => leg.state === 'queued');

/** The party is through to somebody: not still ringing out, failed or parked. */
export const isThrough = (leg: Leg): boolean => isConnected(leg) && farLegs(leg).some(isConnected);

export function phoneIn(leg: Leg, ...states: PhoneState[]): string | undefined {
  for (const [terminal, state] of leg.phones) if (states.includes(state)) return terminal;
  return undefined;
}

export const isHeld = (leg: Leg): boolean => isConnected(leg) && phoneIn(leg, 'held') !== undefined;
