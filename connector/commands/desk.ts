/** Every command comes through here: it is counted, checked, put on record, and only then carried out. */
import { writeAudit, writeAuditOnce, type AuditEntry } from '../../bus/audit.js';
import type { Bus } from '../../bus/connection.js';
import { COMMANDS, type Reply } from '../../contract/commands.js';
import { errorBody, messageOf, TrunklineError, type ErrorBody } from '../../contract/errors.js';
import type { Log } from '../../contract/log.js';
import type { Metrics } from '../metrics.js';
import type { Session } from '../session.js';
import { execute } from './execute.js';
import { parseCommand } from './parse.js';
import { QUERIES } from './queries.js';
import { RateLimit } from './rate-limit.js';
import { redact } from './redact.js';

/** Stands for any name that is no command's, which could otherwise make labels and subjects without end. */
const UNKNOWN = 'unknown';

type Subject = Omit<AuditEntry, 'outcome'>;

export class CommandDesk {
  private readonly limit: RateLimit;
  private readonly inProgress = new Set<Promise<Reply>>();

  constructor(
    private readonly bus: Bus,
    private readonly settings: { site: string; commandsPerSecond?: number },
    private readonly metrics: Metrics,
    private readonly log: Log,
  ) {
    this.limit = new RateLimit(settings.commandsPerSecond ?? Infinity);
  }

  /** Never rejects. */
  async answer(session: Session | undefined, name: string, payload: string, sender?: string): Promise<Reply> {
    const began = performance.now();
    const subject: Subject = { command: Object.hasOwn(COMMANDS, name) ? name : UNKNOWN, sender };
    const excess = this.limit.excess(sender ?? '', Date.now());
    const work = (excess > 0 ? this.turnAway() : this.carryOut(session, name, payload, subject)).catch(
      (error: unknown): Reply => ({ ok: false, error: this.explain(error, subject) }),
    );
    this.inProgress.add(work);
    const reply = await work;
    this.inProgress.delete(work);

    const outcome = reply.ok ? 'done' : reply.error.code;
    this.metrics.countCommand(this.settings.site, subject.command, outcome, (performance.now() - began) / 1000);
    // A flood leaves one record a second, so that it cannot fill the disk.
    if (excess <= 1) {
      writeAudit(this.bus, this.settings.site, { ...subject, outcome }).catch((error: unknown) =>
        this.log.warn({ ...subject, args: undefined, outcome, problem: messageOf(error) }, 'no audit record'),
      );
    }
    return reply;
  }

  /** Resolves when the commands that have begun are answered. */
  async drained(): Promise<void> {
    await Promise.all(this.inProgress);
  }

  private turnAway(): Promise<Reply> {
    const message = `more than ${this.settings.commandsPerSecond} commands in a second; slow down`;
    return Promise.reject(new TrunklineError('rate_limited', message));
  }

  /** Fills in `subject` as far as the request can be read. */
  private async carryOut(session: Session | undefined, name: string, payload: string, subject: Subject) {
    const command = parseCommand(name, payload, Date.now());
    Object.assign(subject, { id: command.id, by: command.by, args: redact(command.args) });
    if (!session?.caughtUp)
      throw new TrunklineError('unavailable', 'the connector has no link to the gateway just now');
    if (!(name in QUERIES)) await this.accept(session, subject);
    return { ok: true, result: await execute(session, command) } satisfies Reply;
  }

  private async accept({ epoch }: Session, subject: Subject): Promise<void> {
    const first = await writeAuditOnce(this.bus, this.settings.site, { ...subject, epoch, outcome: 'accepted' }).catch(
      (cause: unknown) => {
        throw new TrunklineError('unavailable', `JetStream did not take the audit record: ${messageOf(cause)}`);
      },
    );
    // A gateway's memory of ids ends with its run, so the new one would take a repeat for a new command.
    if (first.epoch !== epoch) {
      throw new TrunklineError(
        'outcome_unknown',
        "the gateway has restarted since this id was first sent; the call's events show whether it acted",
      );
    }
  }

  private explain(error: unknown, { command, args }: Subject): ErrorBody {
    const fields = { command, callId: args?.callId };
    if (error instanceof TrunklineError) {
      this.log.debug({ ...fields, code: error.code, cisco: error.cisco }, 'refused a command');
      return error.toJSON();
    }
    this.log.error({ ...fields, err: error }, 'a command failed unexpectedly');
    return errorBody('outcome_unknown', messageOf(error));
  }
}
