/** The link's requests. Unlike people, JTAPI can act only on observed lines and on calls in sight. */
import type { LinkResult } from '../../contract/link.js';
import type { LinkOp } from '../../contract/link-ops.js';
import { legOf, type Leg } from './call.js';
import { lineName, type Line } from './directory.js';
import type { Exchange } from './exchange.js';
import { answer, hangUp } from './features/basic-call.js';
import { consult, transfer } from './features/consult.js';
import { hold, resume } from './features/hold.js';
import { dialOrUnpark, park, unpark } from './features/park.js';
import { startRecording, stopRecording } from './features/recording.js';
import { redirect, singleStepTransfer } from './features/redirect.js';
import { callNotFound, lineNotFound, refused } from './refusal.js';

/** The requests that are one JTAPI request each. */
export type SwitchOp = Exclude<LinkOp, { op: 'mark' | 'snapshot' | 'recall' }>;

interface Target {
  address: string;
  partition?: string;
  terminal?: string;
}

export function perform(exchange: Exchange, { op, args }: SwitchOp): LinkResult | void {
  if (op === 'connect') return { call: dialOrUnpark(exchange, findLine(exchange, args), args.terminal, args.to).id };
  if (op === 'unpark') return { call: unpark(exchange, findLine(exchange, args), args.terminal, args.parkDN).id };

  if (!('call' in args && 'address' in args)) throw refused('CTIERR_OPERATION_NOT_ALLOWED', `the simulator cannot ${op}`);
  const leg = findLeg(exchange, args.call, args as Target);
  switch (op) {
    case 'answer':
      return answer(exchange, leg, args.terminal);
    case 'disconnect':
      return hangUp(exchange, leg);
    case 'hold':
      return hold(exchange, leg, args.terminal);
    case 'unhold':
      return resume(exchange, leg, args.terminal);
    case 'consult':
      return { call: consult(exchange, leg, args.terminal, args.to).id };
    case 'transfer':
      return transfer(exchange, leg, findLeg(exchange, args.consultCall, args), args.terminal);
    case 'singleStepTransfer':
      return singleStepTransfer(exchange, leg, args.terminal, args.to);
    case 'redirect':
      return redirect(exchange, leg, args.to);
    case 'park':
      return { parkDN: park(exchange, leg, args.terminal) };
    case 'startRecording':
      return startRecording(exchange, leg, args.terminal, args.invocation);
    case 'stopRecording':
      return stopRecording(exchange, leg, args.terminal, args.invocation);
    default:
      throw refused('CTIERR_OPERATION_NOT_ALLOWED', `the simulator cannot ${op}`);
  }
}

function findLine(exchange: Exchange, target: Target): Line {
  const line = exchange.directory.find(lineName(target));
  if (!line?.observed) throw lineNotFound(`${lineName(target)} is not an observed line`);
  if (target.terminal !== undefined && !line.terminals.includes(target.terminal)) {
    throw lineNotFound(`line ${line.name} is not on phone ${target.terminal}`);
  }
  return line;
}

function findLeg(exchange: Exchange, id: string, target: Target): Leg {
  const call = exchange.calls.get(id);
  if (!call?.inSight) throw callNotFound(`no call ${id} is in sight`);
  // With no partition given, the call settles which of the number's lines is meant.
  const onCall = call.legs.find(({ line }) => line.observed && line.address === target.address);
  const leg = legOf(call, findLine(exchange, { ...target, partition: target.partition ?? onCall?.line.partition }));
  if (!leg) throw lineNotFound(`line ${lineName(target)} is not on call ${id}`);
  return leg;
}
