import { pause } from '../bus/lease.js';

export interface LaneOptions<Item> {
  /** Delivers a lane's items. If it rejects, it is called again with the same ones first. */
  send(key: string, items: Item[]): Promise<void>;
  onError(key: string, error: unknown, attempt: number): void;
  /** Awaited before each send, so that items which belong together can arrive. */
  gather(): Promise<void>;
  /** The most items for one send. */
  batch: number;
}

/** A queue for each key. A lane keeps its order and retries in place, and one that is stuck holds up no other. */
export class Lanes<Item> {
  private readonly lanes = new Map<string, Item[]>();
  private readonly running = new Set<Promise<void>>();
  private readonly stopping = new AbortController();

  constructor(private readonly options: LaneOptions<Item>) {}

  add(key: string, item: Item): void {
    const lane = this.lanes.get(key);
    if (lane) return void lane.push(item);
    const started = [item];
    this.lanes.set(key, started);
    const draining = this.drain(key, started).finally(() => this.running.delete(draining));
    this.running.add(draining);
  }

  /** Waits for the sends in progress, and starts no more. */
  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.all(this.running);
  }

  private async drain(key: string, lane: Item[]): Promise<void> {
    const { options } = this;
    const { signal } = this.stopping;
    for (let attempt = 1; lane.length > 0;) {
      await options.gather();
      if (signal.aborted) break;
      const items = lane.slice(0, options.batch);
      try {
        await options.send(key, items);
        lane.splice(0, items.length);
        attempt = 1;
      } catch (error) {
        options.onError(key, error, attempt);
        await pause(Math.min(100 * 2 ** attempt, 3000), signal);
        attempt += 1;
      }
    }
    this.lanes.delete(key);
  }
}
