import { farLegs, isConnected, isRinging, type Leg, type PhoneState } from '../call.js';
import type { Line } from '../directory.js';
import type { Exchange } from '../exchange.js';
import { invalidState } from '../refusal.js';

/** JTAPI's precondition on a terminal connection. */
export function requirePhone(leg: Leg, terminal: string, ...states: PhoneState[]): void {
  const state = leg.state === 'failed' ? 'failed' : leg.phones.get(terminal);
  if (states.some((allowed) => allowed === state)) return;
  throw invalidState(`${leg.line.name} is ${state ?? leg.state} on call ${leg.call.id}, not ${states.join(' or ')}`);
}

export function hold(exchange: Exchange, leg: Leg, terminal: string): void {
  requirePhone(leg, terminal, 'talking');
  if (farLegs(leg).every(isRinging)) throw invalidState(`call ${leg.call.id} has not been answered`);
  putOnHold(exchange, leg, terminal);
}

export function resume(exchange: Exchange, leg: Leg, terminal: string): void {
  requirePhone(leg, terminal, 'held');
  freePhone(exchange, leg.line, terminal);
  exchange.talk(leg, terminal);
}

/** A phone talks on one call at a time, so it holds the one it is on. A failed call cannot be held, and is cleared. */
export function freePhone(exchange: Exchange, line: Line, terminal: string): void {
  // An outside number may stand for a whole switchboard.
  if (line.outside) return;
  for (const leg of exchange.legsAt(terminal)) {
    if (leg.phones.get(terminal) !== 'talking') continue;
    if (isConnected(leg)) putOnHold(exchange, leg, terminal);
    else exchange.end(leg.call);
  }
}

function putOnHold(exchange: Exchange, leg: Leg, terminal: string): void {
  exchange.recorder.suspend(leg);
  for (const each of [terminal, ...leg.phones.keys()]) exchange.setPhone(leg, each, 'held');
}
