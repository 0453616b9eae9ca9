import { condition } from '@temporalio/workflow';

/**
 * Work that the actor does unasked. When it is due follows from the state alone, so it needs no
 * hand-over at continue-as-new, and a call with nothing due has no timer in its history.
 */
export interface Duty {
  /** Milliseconds since 1970; 0 for "now"; nothing if there is no work. */
  dueAt(): number | undefined;
  /** Must change what `dueAt` gives. */
  run(): Promise<void>;
}

export class Duties {
  private running = 0;

  constructor(private readonly duties: Duty[]) {}

  get areIdle(): boolean {
    return this.running === 0 && !this.duties.some((duty) => (duty.dueAt() ?? Infinity) <= Date.now());
  }

  /** Never resolves. Each duty has its own loop, so a ringing escalation does not delay a recording's pause. */
  async perform(): Promise<void> {
    await Promise.all(this.duties.map((duty) => this.loop(duty)));
  }

  private async loop(duty: Duty): Promise<never> {
    for (;;) {
      const dueAt = duty.dueAt();
      const changed = () => duty.dueAt() !== dueAt;
      if (dueAt === undefined) await condition(changed);
      else if (dueAt > Date.now()) await condition(changed, dueAt - Date.now());
      else {
        this.running += 1;
        await duty.run();
        this.running -= 1;
      }
    }
  }
}
