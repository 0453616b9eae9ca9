/** Senders name themselves, so past this many in a second the newcomers share one allowance. */
const MAX_SENDERS = 1000;
const THE_REST = '*';

/** Counts each sender's commands in the present second. */
export class RateLimit {
  private second = 0;
  private readonly counts = new Map<string, number>();

  constructor(private readonly perSecond: number) {}

  /** How many commands over its allowance the sender is with this one: 0 if it may go ahead. */
  excess(sender: string, now: number): number {
    const second = Math.floor(now / 1000);
    if (second !== this.second) this.counts.clear();
    this.second = second;
    const key = this.counts.has(sender) || this.counts.size < MAX_SENDERS ? sender : THE_REST;
    const count = (this.counts.get(key) ?? 0) + 1;
    this.counts.set(key, count);
    return Math.max(0, count - this.perSecond);
  }
}
