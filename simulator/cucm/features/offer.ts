/** Bringing a new party onto a call, and what becomes of the caller when nobody can be brought. */
import { partiesOf, phoneIn, type Call, type Leg } from '../call.js';
import type { Exchange } from '../exchange.js';
import { isCodeProblem, MAX_HOPS, resolve, type Destination, type Obstacle } from './destination.js';

const FAILURES = {
  busy: { callControlCause: 'CAUSE_BUSY', ciscoCause: 'CAUSE_USERBUSY' },
  unknown: { cause: 'CAUSE_DEST_NOT_OBTAINABLE', ciscoCause: 'CAUSE_UNALLOCATEDNUMBER' },
  unreachable: { cause: 'CAUSE_DEST_NOT_OBTAINABLE', ciscoCause: 'CAUSE_DESTINATIONOUTOFORDER' },
  declined: { ciscoCause: 'CAUSE_CALLREJECTED' },
  unanswered: { ciscoCause: 'CAUSE_NOANSWERFROMUSER' },
};
type Failure = Obstacle | keyof typeof FAILURES;

const tagsOf = (why: Failure) => (isCodeProblem(why) ? { ciscoCause: 'CAUSE_FAC_CMC' } : FAILURES[why]);

/** Nobody in a test or demo is there to hang up for an outside caller, whose failed calls would pile up. */
const OUTSIDE_GIVES_UP_MS = 30_000;

/** Adds the destination's connection. The caller then hands it to `exchange.arrive`. */
export function offer(exchange: Exchange, call: Call, { line, pattern, forwarded }: Destination): Leg {
  if (forwarded) call.lastRedirected = forwarded.by;
  const extra = pattern && exchange.addLeg(call, pattern, 'offered');
  const leg = exchange.observer.tagged(forwarded ? { reason: forwarded.reason } : {}, () =>
    exchange.addLeg(call, line, line.hunt ? 'connected' : 'offered'),
  );
  if (extra) exchange.drop(extra);
  return leg;
}

/** Offers the call to `destination` in place of `leg`. */
export function handOver(exchange: Exchange, leg: Leg, destination: Destination, reason: string): Leg {
  const { call } = leg;
  call.lastRedirected = leg.line;
  return exchange.observer.tagged({ reason }, () => {
    const added = offer(exchange, call, destination);
    exchange.observer.endBatch();
    exchange.drop(leg);
    exchange.observer.checkSight(call);
    return added;
  });
}

/** The switch passes the call on by itself. False, with nothing changed, if it cannot. */
export function divert(exchange: Exchange, leg: Leg, to: string | undefined, reason: string): boolean {
  if (to === undefined || leg.call.hops >= MAX_HOPS) return false;
  const destination = resolve(exchange, leg.call, to);
  if (typeof destination === 'string') return false;
  leg.call.hops++;
  exchange.arrive(handOver(exchange, leg, destination, reason));
  return true;
}

/** The called party goes without having answered. */
export function giveUp(exchange: Exchange, leg: Leg, why: Failure): void {
  const { call } = leg;
  exchange.observer.tagged(tagsOf(why), () => {
    exchange.drop(leg);
    exchange.observer.checkSight(call);
  });
  exchange.observer.endBatch();
  const [caller, ...others] = partiesOf(call);
  // A caller on hold hears no tone and would never hang up.
  if (caller && others.length === 0 && phoneIn(caller, 'talking')) fail(exchange, caller, why);
  else exchange.endIfDeserted(call);
}

export function fail(exchange: Exchange, caller: Leg, why: Failure): void {
  exchange.observer.tagged(tagsOf(why), () => exchange.setState(caller, 'failed'));
  if (caller.line.outside) exchange.after(caller, OUTSIDE_GIVES_UP_MS, () => clear(exchange, caller));
}

export function clear(exchange: Exchange, leg: Leg): void {
  exchange.observer.tagged({ ciscoCause: 'CAUSE_NORMALCALLCLEARING' }, () => {
    exchange.drop(leg);
    exchange.observer.endBatch();
    exchange.endIfDeserted(leg.call);
    exchange.observer.checkSight(leg.call);
  });
}
