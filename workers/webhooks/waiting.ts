/** Two ways for one task to wait on others. */
import { pause } from '../../bus/lease.js';

/** Wakes a loop. A ring that comes while the loop is busy ends its next wait at once. */
export class Bell {
  private rung = new AbortController();

  readonly ring = (): void => this.rung.abort();

  async wait(ms: number, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    // Not `AbortSignal.any`, which in Node 20 leaves a trace on the long-lived signal each time.
    signal.addEventListener('abort', this.ring);
    await pause(ms, this.rung.signal);
    signal.removeEventListener('abort', this.ring);
    this.rung = new AbortController();
  }
}

/** Lets so many tasks run at once, and the others in the order of asking. */
export class Slots {
  private readonly waiting: (() => void)[] = [];

  constructor(private free: number) {}

  async use<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.free > 0) this.free -= 1;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.free += 1;
    }
  }
}
