/** Who began a conversation and how its time was spent, however many call ids it went through. */

export type Phase = 'ringMs' | 'talkMs' | 'holdMs' | 'parkMs';

export interface TrueConversation extends Record<Phase, number> {
  /** The first is the id that it began with. */
  nativeIds: string[];
  originalCaller: string;
  /** Two parties were connected at some time. */
  answered: boolean;
}

export class Conversation {
  private readonly truth: TrueConversation;
  private phase?: Phase;
  private since = 0;

  /** The lower `serial` is the older conversation. */
  constructor(
    private readonly serial: number,
    id: string,
    originalCaller: string,
  ) {
    this.truth = { nativeIds: [id], originalCaller, answered: false, ringMs: 0, talkMs: 0, holdMs: 0, parkMs: 0 };
  }

  enter(phase: Phase | undefined, answered: boolean, now: number): void {
    if (this.phase) this.truth[this.phase] += now - this.since;
    this.phase = phase;
    this.since = now;
    this.truth.answered ||= answered;
  }

  /** Gives the older, which goes on. The younger's time ran alongside it, and so is not added. */
  merge(other: Conversation): Conversation {
    const [older, younger] = this.serial < other.serial ? [this, other] : [other, this];
    older.truth.nativeIds.push(...younger.truth.nativeIds);
    return older;
  }

  at(now: number): TrueConversation {
    const truth = { ...this.truth, nativeIds: [...this.truth.nativeIds] };
    if (this.phase) truth[this.phase] += now - this.since;
    return truth;
  }
}
