/** The link's promise about requests: at most once, in order for each call, and never late. */
import { describeIssues, messageOf } from '../../contract/errors.js';
import { type Frame, type LinkError } from '../../contract/link.js';
import { LINK_OPS, type LinkOp, type LinkOpName } from '../../contract/link-ops.js';

export type Outcome = Pick<Frame<'reply'>, 'result' | 'error'>;
export type Work = Exclude<LinkOp, { op: 'recall' }>;

/** `deadline` is passed on because it must be checked at the last moment, after any delay on the way. */
export type Performer = (id: string, work: Work, deadline: number) => Promise<Outcome>;

const REMEMBER_MS = 10 * 60_000;
const MAX_REMEMBERED = 100_000;
const SWEEP_MS = 10_000;
/** After these nothing was done, so the id is free again. */
const FORGOTTEN: LinkError['code'][] = ['bad_request', 'deadline_exceeded', 'unavailable'];

export const failure = (code: LinkError['code'], message: string): Outcome => ({ error: { code, message } });

interface Memory {
  fingerprint: string;
  until: number;
  outcome: Promise<Outcome>;
}

export class Requests {
  private readonly memories = new Map<string, Memory>();
  /** The last request of each call that has one under way. */
  private readonly queues = new Map<string, Promise<Outcome>>();
  private nextSweep = 0;

  constructor(
    private readonly perform: Performer,
    private readonly now: () => number = Date.now,
    private readonly maxRemembered = MAX_REMEMBERED,
  ) {}

  async handle({ id, fingerprint, deadline, op, args }: Frame<'request'>): Promise<Outcome> {
    this.sweep();
    const memory = this.memories.get(id);
    if (memory?.fingerprint === fingerprint) return memory.outcome;
    if (memory) return failure('id_conflict', 'the id belongs to another request; use a new id');

    if (!Object.hasOwn(LINK_OPS, op)) {
      return failure('bad_request', `op: "${op.slice(0, 64)}" is not one of ${Object.keys(LINK_OPS).join(', ')}`);
    }
    const parsed = LINK_OPS[op as LinkOpName].safeParse(args);
    if (!parsed.success) return failure('bad_request', `args of ${op}: ${describeIssues(parsed.error)}`);
    const work = { op, args: parsed.data } as LinkOp;
    if (work.op === 'recall') return failure('not_remembered', 'no request with this id is remembered');
    if (this.memories.size >= this.maxRemembered) {
      return failure('unavailable', `${this.maxRemembered} request ids are remembered; send fewer requests`);
    }

    const outcome = this.inTurn('call' in work.args ? work.args.call : undefined, () =>
      this.perform(id, work, deadline).catch((error) => failure('outcome_unknown', messageOf(error))),
    );
    this.memories.set(id, { fingerprint, until: deadline + REMEMBER_MS, outcome });
    const { error } = await outcome;
    if (error && FORGOTTEN.includes(error.code)) this.memories.delete(id);
    return outcome;
  }

  private inTurn(call: string | undefined, run: () => Promise<Outcome>): Promise<Outcome> {
    if (call === undefined) return run();
    const turn = (this.queues.get(call)?.then(run) ?? run()).finally(() => {
      if (this.queues.get(call) === turn) this.queues.delete(call);
    });
    this.queues.set(call, turn);
    return turn;
  }

  private sweep(): void {
    const now = this.now();
    if (now < this.nextSweep) return;
    this.nextSweep = now + SWEEP_MS;
    for (const [id, { until }] of this.memories) if (until < now) this.memories.delete(id);
  }
}
