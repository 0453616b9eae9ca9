/** Tells a call whose signals keep failing from a Temporal that is down. Pure. */

/** Failures of one call's signal, each while Temporal was taking others', after which its events are set aside. */
const STRIKES = 5;

const [INVALID_ARGUMENT, DEADLINE_EXCEEDED, UNAVAILABLE] = [3, 4, 14];

const grpcCodeOf = (error: unknown) => ((error as Error).cause as { code?: number } | undefined)?.code;

export class Strikes {
  /** How many signals Temporal has taken. */
  taken = 0;
  /** For each failing call, its strikes and `taken` at its last failure. */
  private readonly failing = new Map<string, { strikes: number; taken: number }>();

  succeeded(callId: string): void {
    this.taken += 1;
    this.failing.delete(callId);
  }

  /** Whether that was the call's last strike. While every call fails, it is Temporal that is down, and none counts. */
  failed(callId: string, error: unknown): boolean {
    const last = this.failing.get(callId) ?? { strikes: 0, taken: this.taken };
    // Temporal has looked at the request and will not take it, as when a workflow has had too many signals.
    const isRefusal = grpcCodeOf(error) === INVALID_ARGUMENT;
    const strikes = last.strikes + Number(this.taken > last.taken || isRefusal);
    if (strikes < STRIKES) this.failing.set(callId, { strikes, taken: this.taken });
    else this.failing.delete(callId);
    return strikes >= STRIKES;
  }

  /** Whether a signal got no answer, and no other was taken while it waited. */
  isOutOfReach(error: unknown, takenBefore: number): boolean {
    const code = grpcCodeOf(error);
    return this.taken === takenBefore && (code === DEADLINE_EXCEEDED || code === UNAVAILABLE);
  }
}
