/** Park, in its classic and monitored forms, and the ways out of a slot. */
import { farLegs, isConnected, isParked, isThrough, legOf, type Call, type Leg } from '../call.js';
import { createLine, type Line } from '../directory.js';
import type { Exchange, Parking } from '../exchange.js';
import { invalidState, refused } from '../refusal.js';
import { dial, originate, reach, ring } from './basic-call.js';
import { requirePhone } from './hold.js';
import { bringOver } from './move.js';

const DEFAULT_SLOTS = Array.from({ length: 999 }, (_, index) => String(7001 + index));

type ParkState = 'PARKED' | 'REMINDER' | 'RETRIEVED' | 'FORWARDED' | 'ABANDONED';

/** Gives the park number. */
export function park(exchange: Exchange, leg: Leg, terminal: string): string {
  const { call, line: parker } = leg;
  requirePhone(leg, terminal, 'talking');
  if (!isThrough(leg) || isParked(call)) throw invalidState(`call ${call.id} has nobody to park`);
  const number = (exchange.options.parkSlots ?? DEFAULT_SLOTS).find(
    (slot) => !exchange.parkings.has(slot) && !exchange.directory.find(slot),
  );
  if (number === undefined) throw refused('CTIERR_CALL_PARK_NO_DN', 'every park number is in use');

  const parked = farLegs(leg).find(isConnected)!.line;
  const slot = exchange.observer.tagged({ reason: 'REASON_PARK' }, () => {
    exchange.drop(leg);
    exchange.observer.checkSight(call);
    exchange.observer.endBatch();
    return exchange.addLeg(call, createLine({ address: number, observed: false }), 'queued');
  });
  const parking: Parking = { slot, parker, terminal, parked, reminded: false };
  exchange.parkings.set(number, parking);
  call.whenOver = () => release(exchange, parking, 'ABANDONED');
  reportStatus(exchange, parking, 'PARKED');
  startTimers(exchange, parking);
  return number;
}

/** Gives the call that survives. */
export function unpark(exchange: Exchange, line: Line, terminal: string, number: string): Call {
  const parking = exchange.parkings.get(number);
  if (!parking) throw refused('CTIERR_INVALID_PARK_DN', `no call is parked at ${number}`);
  const parked = parking.slot.call;
  if (legOf(parked, line)) throw refused('CTIERR_CALL_UNPARK_FAILED', `${line.name} is itself parked at ${number}`);

  const retriever = originate(exchange, line, terminal, number);
  const preserve = exchange.options.preserveParkedCallId ?? false;
  const [from, to] = preserve ? [retriever.call, parked] : [parked, retriever.call];
  const moved = preserve ? [retriever] : farLegs(parking.slot);
  parked.whenOver = undefined;
  exchange.observer.endBatch();
  exchange.observer.tagged({ reason: 'REASON_UNPARK' }, () => {
    leaveSlot(exchange, parking, () => bringOver(exchange, moved, from, to));
    for (const leg of moved) exchange.detach(leg, from);
    exchange.end(from);
  });
  release(exchange, parking, 'RETRIEVED');
  return to;
}

/** Dialling a park number that holds a call fetches that call. */
export function dialOrUnpark(exchange: Exchange, line: Line, terminal: string, to: string): Call {
  return (exchange.parkings.has(to) ? unpark : dial)(exchange, line, terminal, to);
}

/** What an address observer is told when it is added while calls are parked. */
export function describeParkings(exchange: Exchange): void {
  for (const parking of exchange.parkings.values()) {
    reportStatus(exchange, parking, parking.reminded ? 'REMINDER' : 'PARKED');
  }
}

function startTimers(exchange: Exchange, parking: Parking): void {
  const { slot, parker } = parking;
  const { reversionMs, periodicMs, forwardMs } = parker.parkTimers;
  const remind = () => {
    parking.reminded = true;
    reportStatus(exchange, parking, 'REMINDER');
    if (periodicMs > 0) exchange.after(slot, periodicMs, remind);
  };
  exchange.after(slot, reversionMs, () => {
    if (parker.park === 'classic') return sendOn(exchange, parking);
    exchange.after(slot, forwardMs, () => sendOn(exchange, parking, parker.forwardNoRetrieve));
    remind();
  });
}

/** Nobody came. The call goes to `fallback` if that can ring, and otherwise back to the parker. */
function sendOn(exchange: Exchange, parking: Parking, fallback?: string): void {
  const { call } = parking.slot;
  const target = fallback === undefined ? 'unknown' : reach(exchange, call, fallback);
  const [line, reason] =
    typeof target === 'string' ? [parking.parker, 'REASON_PARKREMINDER'] : [target, 'REASON_FORWARD_NO_RETRIEVE'];
  call.whenOver = undefined;
  leaveSlot(exchange, parking, () => {
    const offered = exchange.observer.tagged({ reason }, () => exchange.addLeg(call, line, 'offered'));
    ring(exchange, offered);
  });
  release(exchange, parking, 'FORWARDED');
}

/** The slot's connection goes after the new party has come, but a call that was out of sight returns without it. */
function leaveSlot(exchange: Exchange, { slot }: Parking, addParty: () => void): void {
  const wasInSight = slot.call.inSight;
  if (!wasInSight) exchange.drop(slot);
  addParty();
  if (wasInSight) exchange.drop(slot);
}

function release(exchange: Exchange, parking: Parking, state: ParkState): void {
  exchange.parkings.delete(parking.slot.line.address);
  reportStatus(exchange, parking, state);
}

function reportStatus(exchange: Exchange, { slot, parker, terminal, parked }: Parking, parkState: ParkState): void {
  if (!parker.observed || parker.park === 'classic') return;
  exchange.observer.report('address', 'CiscoAddrParkStatusEv', {
    call: slot.call.id,
    address: parker.address,
    partition: parker.partition,
    terminal,
    parkState,
    parkDN: slot.line.address,
    parkedParty: parked.address,
  });
}
