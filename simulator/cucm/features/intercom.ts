/** An intercom call answers itself, one way, and leaves the target's other calls alone until it talks back. */
import type { Call, Leg } from '../call.js';
import type { Exchange } from '../exchange.js';
import { workingPhones, type Line } from '../line.js';
import { invalidArgument, invalidState, refused } from '../refusal.js';
import { dial } from './dial.js';
import { freePhone } from './hold.js';
import { intercomOf, reportLine } from './reports.js';

export function connectIntercom(exchange: Exchange, line: Line, terminal: string, to?: string): Call {
  const target = to ?? intercomOf(line).intercomTargetNumber ?? '';
  requireIntercom(exchange, line, target);
  return dial(exchange, line, terminal, target);
}

export function whisper(exchange: Exchange, leg: Leg): void {
  leg.whispered = true;
  exchange.observer.endBatch();
  exchange.setState(leg, 'connected');
  exchange.talk(leg, workingPhones(leg.line)[0]!);
}

export function talkBack(exchange: Exchange, leg: Leg, terminal: string): void {
  if (!leg.whispered) throw invalidState(`${leg.line.name} is not being whispered to on call ${leg.call.id}`);
  freePhone(exchange, leg.line, terminal, leg.call);
  leg.whispered = false;
  exchange.settlePhone(terminal);
}

/** With no `to`, the configured target applies again. */
export function setIntercomTarget(exchange: Exchange, line: Line, to?: string, label?: string): void {
  requireIntercom(exchange, line, to);
  line.intercomOverride = to === undefined ? undefined : { to, label };
  reportLine(exchange, line, 'CiscoAddrIntercomInfoChangedEv', intercomOf(line));
}

function requireIntercom({ directory }: Exchange, line: Line, to?: string): void {
  if (line.kind !== 'intercom') throw refused('CTIERR_OPERATION_NOT_ALLOWED', `${line.name} is not an intercom line`);
  if (to === undefined || directory.find(to)?.kind === 'intercom') return;
  throw invalidArgument('CTIERR_INTERCOM_SPEEDDIAL_DESTN_INVALID', 'the target is not an intercom line');
}
