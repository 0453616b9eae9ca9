/** What each command asks of the gateway, or, for a query, what it answers. Pure: the model is only read. */
import type { Call } from '../../contract/call.js';
import type { CommandName, CommandResult, ParsedArgs } from '../../contract/commands.js';
import { TrunklineError } from '../../contract/errors.js';
import type { LinkOp } from '../../contract/link-ops.js';
import { isNamed, refOf, sameParty } from '../../contract/party.js';
import { applyPatch, fitsLimit, MAX_CONTEXT_BYTES } from '../model/context.js';
import type { CallModel } from '../model/model.js';
import { isInService } from '../model/service.js';
import { markOp } from '../requests.js';
import { connectionOn, linesOn, liveCall, phoneOf, phoneOn } from './choose.js';

export type QueryName = 'get_call' | 'list_calls' | 'get_line';
export type ActionName = Exclude<CommandName, QueryName>;

export const ACTIONS: { [Name in ActionName]: (model: CallModel, args: ParsedArgs<Name>) => LinkOp } = {
  dial: (model, args) => ({ op: 'connect', args: { ...phoneOf(model, args), to: args.to } }),
  answer: (model, args) => ({ op: 'answer', args: phoneOn(liveCall(model, args.callId), args, 'ringing') }),
  hangup(model, args) {
    const call = liveCall(model, args.callId);
    // Either end of a two-party call ends it, so there is nothing to choose.
    const [first] = args.line === undefined && call.parties.length <= 2 ? linesOn(call, args) : [];
    return { op: 'disconnect', args: first ? { call: call.nativeId, ...refOf(first) } : connectionOn(call, args) };
  },
  hold: (model, args) => ({ op: 'hold', args: phoneOn(liveCall(model, args.callId), args, 'talking') }),
  resume: (model, args) => ({ op: 'unhold', args: phoneOn(liveCall(model, args.callId), args, 'held') }),
  consult: (model, args) => ({
    op: 'consult',
    args: { ...phoneOn(liveCall(model, args.callId), args, 'talking'), to: args.to },
  }),
  transfer(model, { to = '', consultCallId, ...args }) {
    const call = liveCall(model, args.callId);
    if (consultCallId === undefined)
      return { op: 'singleStepTransfer', args: { ...phoneOn(call, args, 'talking'), to } };
    const consult = liveCall(model, consultCallId);
    return { op: 'transfer', args: { ...phoneOn(call, args, 'held', 'talking'), consultCall: consult.nativeId } };
  },
  redirect(model, args) {
    const call = liveCall(model, args.callId);
    return { op: 'redirect', args: { ...connectionOn(call, args, ['offered', 'alerting']), to: args.to } };
  },
  park: (model, args) => ({ op: 'park', args: phoneOn(liveCall(model, args.callId), args, 'talking') }),
  unpark: (model, args) => ({ op: 'unpark', args: { ...phoneOf(model, args), parkDN: args.slot } }),
  start_recording: (model, { tone, invocation, ...args }) => ({
    op: 'startRecording',
    args: { ...phoneOn(liveCall(model, args.callId), args, 'talking'), tone, invocation },
  }),
  stop_recording(model, { invocation, ...args }) {
    const call = liveCall(model, args.callId);
    const recorded = call.parties.filter((party) => call.recording.lines.some((line) => sameParty(line, party)));
    const candidates = args.line === undefined && recorded.length > 0 ? { ...call, parties: recorded } : call;
    return { op: 'stopRecording', args: { ...phoneOn(candidates, args, 'talking', 'held'), invocation } };
  },
  set_context(model, { callId, context }) {
    if (!fitsLimit(applyPatch(liveCall(model, callId).context, context))) {
      throw new TrunklineError(
        'bad_request',
        `context: a call's context is at most ${MAX_CONTEXT_BYTES} bytes of JSON`,
      );
    }
    return markOp({ kind: 'context', callId, patch: context });
  },
  mark_pause: (model, { callId, until }) =>
    markOp({ kind: 'pause', callId: liveCall(model, callId).id, until: until === null ? null : Date.parse(until) }),
};

/** Leaves room under the default NATS message limit of 1 MB. */
const PAGE_BYTES = 512 * 1024;

export const QUERIES: { [Name in QueryName]: (model: CallModel, args: ParsedArgs<Name>) => CommandResult<Name> } = {
  get_call(model, { callId }) {
    const call = liveCall(model, callId);
    return {
      seq: model.call(callId)?.seq ?? 0,
      call,
      consults: model.liveCalls(({ parentId }) => parentId === callId),
    };
  },
  list_calls(model, { after = '' }) {
    const rest = model.liveCalls(({ id }) => id > after).sort((a, b) => (a.call.id < b.call.id ? -1 : 1));
    const calls: Call[] = [];
    let bytes = 0;
    for (const { call } of rest) {
      if (bytes > PAGE_BYTES) return { calls, next: calls.at(-1)?.id };
      calls.push(call);
      bytes += Buffer.byteLength(JSON.stringify(call));
    }
    return { calls };
  },
  get_line: (model, args) => ({
    lines: model
      .linesWhere((line) => isNamed(line, args))
      .map((line) => {
        const isOnPhone = ({ name, state }: { name: string; state: string }) =>
          state === 'talking' && line.phones.some((phone) => phone.name === name);
        const calls = model.liveCalls(({ parties }) => parties.some(({ terminals }) => terminals.some(isOnPhone)));
        return { ...refOf(line), inService: isInService(line) ?? true, talking: calls.length > 0 };
      }),
  }),
};
