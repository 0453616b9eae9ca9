/** Taking a call that rings on another line of the pickup group. */
import { legOf, type Call } from '../call.js';
import type { Exchange } from '../exchange.js';
import type { Line } from '../line.js';
import { refused } from '../refusal.js';
import { ring } from './basic-call.js';
import { offHook } from './dial.js';
import { bringOver } from './move.js';
import { handOver } from './offer.js';

const REASON = 'REASON_CALLPICKUP';

/** Takes the oldest call that rings in the group, or with `from` on that line. */
export function pickUp(exchange: Exchange, line: Line, terminal: string, from?: Line): Call {
  const fits = (other: Line) =>
    from ? other.name === from.name : line.pickupGroup !== undefined && other.pickupGroup === line.pickupGroup;
  // Going off hook would hold a call that the phone is already on.
  const busyWith = new Set(exchange.legsAt(terminal).flatMap((leg) => (leg.state === 'alerting' ? [] : leg.call)));
  const ringing = [...exchange.calls.values()]
    .filter((call) => !legOf(call, line) && !busyWith.has(call))
    .flatMap((call) => call.legs)
    .find((leg) => leg.state === 'alerting' && leg.line.kind === 'phone' && !leg.line.outside && fits(leg.line));
  if (!ringing || line.kind === 'intercom') {
    throw refused('CTIERR_NO_CALLS_TO_PICKUP', `no call is ringing for ${line.name}`, 'InvalidStateException');
  }

  const { call } = ringing;
  const picker = offHook(exchange, line, terminal);
  const temporary = picker.call;
  if (!exchange.options.autoPickup) {
    exchange.end(temporary);
    ring(exchange, handOver(exchange, ringing, { line }, REASON));
    return call;
  }
  call.lastRedirected = ringing.line;
  exchange.observer.tagged({ reason: REASON }, () => {
    bringOver(exchange, [picker], temporary, call);
    exchange.detach(picker, temporary);
    exchange.end(temporary);
    exchange.drop(ringing);
    exchange.setState(picker, 'connected');
  });
  return call;
}
