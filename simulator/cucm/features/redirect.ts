/** Passing a call on with no second call. CUCM carries out a single-step transfer as a redirect. */
import { farLegs, isConnected, isParked, isRinging, type Leg } from '../call.js';
import type { Exchange } from '../exchange.js';
import { invalidState, refused } from '../refusal.js';
import { reach, ring } from './basic-call.js';
import { requirePhone } from './hold.js';

export function redirect(exchange: Exchange, leg: Leg, to: string): void {
  if (!isRinging(leg) && !isConnected(leg)) throw invalidState(`a ${leg.state} connection cannot be redirected`);
  passOn(exchange, leg, to, {
    busy: 'CTIERR_REDIRECT_CALL_DESTINATION_BUSY',
    unknown: 'CTIERR_REDIRECT_CALL_UNKNOWN_DESTINATION',
  });
}

export function singleStepTransfer(exchange: Exchange, leg: Leg, terminal: string, to: string): void {
  requirePhone(leg, terminal, 'talking', 'held');
  passOn(exchange, leg, to, {
    busy: 'CTIERR_TRANSFERFAILED_DESTINATION_BUSY',
    unknown: 'CTIERR_TRANSFERFAILED_DESTINATION_UNALLOCATED',
  });
}

function passOn(exchange: Exchange, leg: Leg, to: string, errors: Record<'busy' | 'unknown', string>): void {
  const { call } = leg;
  if (isParked(call)) throw invalidState(`call ${call.id} is parked`);
  if (!farLegs(leg).some(isConnected)) throw invalidState(`call ${call.id} has nobody to pass on`);
  const target = reach(exchange, call, to);
  if (target === 'busy') throw refused(errors.busy, 'the destination is busy');
  if (target === 'unknown') throw refused(errors.unknown, 'the destination does not exist', 'InvalidPartyException');

  call.lastRedirected = leg.line.address;
  const offered = exchange.observer.tagged({ reason: 'REASON_REDIRECT' }, () => {
    const added = exchange.addLeg(call, target, 'offered');
    exchange.observer.endBatch();
    exchange.drop(leg);
    exchange.observer.checkSight(call);
    return added;
  });
  ring(exchange, offered);
}
