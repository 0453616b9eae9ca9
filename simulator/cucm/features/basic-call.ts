/** Dialling, ringing, answering and clearing. */
import { isRinging, legOf, type Call, type Leg } from '../call.js';
import type { Line } from '../directory.js';
import type { Exchange } from '../exchange.js';
import { invalidState } from '../refusal.js';
import { freePhone, requirePhone } from './hold.js';

const FAILURES = {
  busy: { callControlCause: 'CAUSE_BUSY', ciscoCause: 'CAUSE_USERBUSY' },
  unknown: { cause: 'CAUSE_DEST_NOT_OBTAINABLE', ciscoCause: 'CAUSE_UNALLOCATEDNUMBER' },
  declined: { ciscoCause: 'CAUSE_CALLREJECTED' },
};

/** Nobody in a test or demo is there to hang up for an outside caller, whose failed calls would pile up. */
const OUTSIDE_GIVES_UP_MS = 30_000;

/** The line that `to` would ring for this call, or why it would not. */
export function reach(exchange: Exchange, call: Call, to: string): Line | 'busy' | 'unknown' {
  const line = exchange.directory.find(to);
  if (!line) return 'unknown';
  const full = exchange.legsOn(line).length >= (line.busyTrigger ?? Infinity);
  // A line has at most one connection to a call.
  return line.behaviour === 'busy' || full || legOf(call, line) ? 'busy' : line;
}

/** Goes off hook and dials, up to the point where CUCM looks for the number. */
export function originate(exchange: Exchange, line: Line, terminal: string, to: string, heldCall?: string): Leg {
  freePhone(exchange, line, terminal);
  const call = exchange.newCall(line, heldCall);
  const leg = exchange.addLeg(call, line, 'initiated');
  exchange.talk(leg, terminal);
  exchange.observer.endBatch();
  exchange.setState(leg, 'dialing');
  exchange.observer.endBatch();
  const { address, partition } = exchange.directory.find(to) ?? { address: to };
  call.called = { address, partition };
  exchange.setState(leg, 'connected');
  return leg;
}

export function dial(exchange: Exchange, line: Line, terminal: string, to: string, heldCall?: string): Call {
  const caller = originate(exchange, line, terminal, to, heldCall);
  const target = reach(exchange, caller.call, to);
  exchange.observer.endBatch();
  if (typeof target === 'string') fail(exchange, caller, target);
  else ring(exchange, exchange.addLeg(caller.call, target, 'offered'));
  return caller.call;
}

/** Takes an offered party to alerting, and leaves it to its line's behaviour. */
export function ring(exchange: Exchange, leg: Leg): void {
  const { terminals, behaviour } = leg.line;
  exchange.observer.endBatch();
  exchange.setState(leg, 'alerting');
  for (const terminal of terminals) exchange.setPhone(leg, terminal, 'ringing');
  if (typeof behaviour === 'string') return;
  if ('answerAfterMs' in behaviour) {
    exchange.after(leg, behaviour.answerAfterMs, () => answer(exchange, leg, terminals[0]!));
  } else exchange.after(leg, behaviour.declineAfterMs, () => decline(exchange, leg));
}

export function answer(exchange: Exchange, leg: Leg, terminal: string): void {
  requirePhone(leg, terminal, 'ringing');
  freePhone(exchange, leg.line, terminal);
  exchange.setState(leg, 'connected');
  exchange.talk(leg, terminal);
}

export function decline(exchange: Exchange, leg: Leg): void {
  const { call } = leg;
  if (!isRinging(leg)) throw invalidState(`${leg.line.name} is not ringing on call ${call.id}`);
  exchange.observer.tagged(FAILURES.declined, () => {
    exchange.drop(leg);
    exchange.observer.checkSight(call);
  });
  exchange.observer.endBatch();
  const [caller, ...others] = call.legs;
  // A caller on hold hears no tone and would never hang up.
  if (caller && others.length === 0 && [...caller.phones.values()].includes('talking')) {
    fail(exchange, caller, 'declined');
  } else exchange.endIfDeserted(call);
}

export function hangUp(exchange: Exchange, leg: Leg): void {
  if (isRinging(leg)) return decline(exchange, leg);
  exchange.observer.tagged({ ciscoCause: 'CAUSE_NORMALCALLCLEARING' }, () => {
    exchange.drop(leg);
    exchange.observer.endBatch();
    exchange.endIfDeserted(leg.call);
    exchange.observer.checkSight(leg.call);
  });
}

function fail(exchange: Exchange, caller: Leg, why: keyof typeof FAILURES): void {
  exchange.observer.tagged(FAILURES[why], () => exchange.setState(caller, 'failed'));
  if (caller.line.outside) exchange.after(caller, OUTSIDE_GIVES_UP_MS, () => hangUp(exchange, caller));
}
