/** Scripted calls. Each has lines of its own, and a caller who waits for as long as a step takes. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { CallHandle } from '../../client/call-handle.js';
import type { Trunkline } from '../../client/client.js';
import { TrunklineError } from '../../contract/errors.js';
import type { LineSpec, Switch } from '../../simulator/index.js';
import { waitFor } from '../support/wait-for.js';

/** Plain calls are the most, as they are in life. */
export const SCRIPTS = [
  ...['plain', 'plain', 'plain', 'withContext', 'held', 'held', 'missed', 'dialled'],
  ...['consultTransfer', 'failedTransfer', 'blindTransfer', 'parkByStep', 'parkByHand', 'recording'],
] as const;
export type ScriptName = (typeof SCRIPTS)[number];

const ANSWERS = { behaviour: { answerAfterMs: 400 } };
const RINGS = {};
/** CUCM's own timers would rescue a forgotten caller, and hide that it was forgotten. */
const NEVER = { reversionMs: 3_600_000, periodicMs: 0, forwardMs: 3_600_000 };
const DEADLINE_MS = 30_000;
const UNKNOWN_TRIES = 5;
const ATTEMPT_MS = 15_000;

interface Attempt {
  id: string;
  deadline: Date;
  signal: AbortSignal;
}

export interface TrafficOptions {
  cucm: Switch;
  client: Trunkline;
  /** Trunkline's id for a caller's call, once a subscriber has heard it answered. */
  idOf: (caller: string) => string | undefined;
  /** Aborts when the faults have long been over, and whoever still waits is stranded. */
  giveUp: AbortSignal;
}

export class Script {
  readonly caller: string;
  private readonly cucm: Switch;
  private readonly agent: string;
  private lines = 0;

  constructor(
    private readonly number: number,
    private readonly options: TrafficOptions,
  ) {
    this.cucm = options.cucm;
    this.caller = `+1555${number}`;
    this.agent = this.line({ parkTimers: NEVER });
  }

  /** Resolves with what came of it. `stranded` is the one outcome that is wrong. */
  async run(name: ScriptName): Promise<string> {
    const outcome = await this[name]().catch((error: unknown) => {
      if (!(error instanceof TrunklineError)) throw error;
      return error.code;
    });
    const isSettled = await waitFor(() => this.isTalking() || this.calls().length === 0, this.options.giveUp);
    await sleep(500);
    if (this.calls().length > 0) this.cucm.hangUp(this.caller);
    const isClear = await waitFor(() => this.cucm.callsOf(this.agent).length === 0, this.options.giveUp);
    return isSettled && isClear ? outcome : 'stranded';
  }

  private line(spec: Omit<LineSpec, 'address'> = {}): string {
    const address = `${this.number}${(this.lines += 1)}`;
    this.cucm.addLine({ address, ...spec });
    return address;
  }

  private calls = () => this.cucm.callsOf(this.caller);
  private isTalking = () =>
    this.calls().some(({ parties }) => parties.length === 2 && parties.every(({ state }) => state === 'connected'));
  private isWith = (address?: string) =>
    this.calls().some(({ parties }) => parties.some((party) => party.address === address));
  private isRecorded = () => this.calls().some(({ parties }) => parties.some(({ recording }) => recording));

  /** As a careful client does: the same id while the outcome is unknown, and a new one when nothing was done. */
  private async insist<T>(what: string, ask: (options: Attempt) => Promise<T>): Promise<T> {
    const { giveUp } = this.options;
    let [tries, unknown] = [0, 0];
    for (let fixed; ; await sleep(1000)) {
      if (unknown === 0 || !fixed)
        fixed = { id: `${what}-${this.number}-${(tries += 1)}`, deadline: new Date(Date.now() + DEADLINE_MS) };
      try {
        return await ask({ ...fixed, signal: AbortSignal.timeout(ATTEMPT_MS) });
      } catch (cause) {
        const error = cause instanceof TrunklineError ? cause : new TrunklineError('outcome_unknown', 'no answer');
        if (error.retry === 'same_id') unknown += 1;
        if (error.code === 'deadline_exceeded') unknown = 0;
        if (error.retry === 'never' || unknown > UNKNOWN_TRIES || giveUp.aborted) throw error;
      }
    }
  }

  /** Trunkline's word is not taken: the switch must come to show it. */
  private async doneIf(holds: () => boolean): Promise<string> {
    return (await waitFor(holds, this.options.giveUp)) ? 'done' : 'stranded';
  }

  private async answered(): Promise<CallHandle> {
    await this.plain();
    const id = await waitFor(() => this.options.idOf(this.caller), this.options.giveUp);
    if (id === undefined) throw new TrunklineError('call_not_found', 'no subscriber heard of it');
    return this.options.client.call(id);
  }

  private async plain(): Promise<string> {
    this.cucm.dial(this.caller, this.agent);
    await sleep(500);
    this.cucm.answer(this.agent);
    return 'done';
  }

  private async held(): Promise<string> {
    await this.plain();
    for (const action of ['hold', 'resume'] as const) await sleep(700).then(() => this.cucm[action](this.agent));
    return 'done';
  }

  private async withContext(): Promise<string> {
    const { callId } = await this.answered();
    const context = { caller: this.caller };
    await this.insist('context', (options) => this.options.client.command('set_context', { callId, context }, options));
    // Long enough for a fault to come between.
    await sleep(5000);
    return 'done';
  }

  private async missed(): Promise<string> {
    this.cucm.dial(this.caller, this.agent);
    await sleep(1000);
    this.cucm.hangUp(this.caller);
    return 'done';
  }

  private async dialled(): Promise<string> {
    this.cucm.addLine({ address: this.caller, outside: true, ...ANSWERS });
    await sleep(1000);
    await this.insist('dial', (options) =>
      this.options.client.command('dial', { line: this.agent, to: this.caller }, options),
    );
    return this.doneIf(this.isTalking);
  }

  private consultTransfer = () => this.transfer('consult', [{ behaviour: 'busy' }, ANSWERS]);
  private failedTransfer = () => this.transfer('consult', [RINGS]);
  private blindTransfer = () => this.transfer('blind', [ANSWERS]);

  private async transfer(mode: 'consult' | 'blind', specs: Omit<LineSpec, 'address'>[]): Promise<string> {
    const targets = specs.map((spec) => this.line(spec));
    const call = await this.answered();
    const result = await this.insist('transfer', (options) =>
      call.transfer({ targets, mode, ringSeconds: 2 }, options),
    );
    if (result.completed) return this.doneIf(() => this.isWith(targets.at(-1)) && !this.isWith(this.agent));
    // A lone target that never answers is the script, and then the caller must be back with the agent.
    return result.reason === 'no_answer' && specs[0] === RINGS
      ? this.doneIf(() => this.isTalking() && this.isWith(this.agent))
      : result.reason;
  }

  private async parkByStep(): Promise<string> {
    const policy = { remindAfterSeconds: [1], escalateAfterSeconds: 2, fallback: this.line(ANSWERS) };
    const call = await this.answered();
    await this.insist('park', (options) => call.park(policy, options));
    return this.doneIf(() => this.isWith(policy.fallback));
  }

  private async parkByHand(): Promise<string> {
    const colleague = this.line();
    await this.plain();
    const slot = this.cucm.park(this.agent);
    await sleep(2000);
    this.cucm.unpark(colleague, slot);
    return 'done';
  }

  private async recording(): Promise<string> {
    const call = await this.answered();
    await this.insist('start', (options) => call.recording({ action: 'start' }, options));
    await this.insist('pause', (options) => call.recording({ action: 'pause', maxSeconds: 2 }, options));
    return this.doneIf(this.isRecorded);
  }
}
