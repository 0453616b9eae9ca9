export type Cancel = () => void;

export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  after(ms: number, action: () => void): Cancel;
}

/** The longest wait that `setTimeout` honours; beyond it, it fires at once. */
export const MAX_WAIT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  after(ms, action) {
    const timer = setTimeout(action, ms);
    return () => clearTimeout(timer);
  },
};

/** A clock that moves only when told to. */
export class ManualClock implements Clock {
  private readonly timers = new Set<{ due: number; action: () => void }>();

  constructor(private time = Date.UTC(2026, 0, 1)) {}

  now(): number {
    return this.time;
  }

  after(ms: number, action: () => void): Cancel {
    const timer = { due: this.time + ms, action };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  /** Runs each timer at its own time, those set on the way included; ties go in the order they were set. */
  advance(ms: number): void {
    const end = this.time + ms;
    for (;;) {
      let next;
      for (const timer of this.timers) if (timer.due <= end && timer.due < (next?.due ?? Infinity)) next = timer;
      if (!next) break;
      this.timers.delete(next);
      this.time = next.due;
      next.action();
    }
    this.time = end;
  }
}
