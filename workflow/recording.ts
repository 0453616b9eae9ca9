import { CancellationScope, log, TemporalFailure, uuid4 } from '@temporalio/workflow';
import { DEFAULT_PAUSE_SECONDS, type ActorEvent } from '../contract/actor.js';
import type { RecordingStatus, StepArgs } from '../contract/steps.js';
import type { Attachment } from './attachment.js';
import { hasCode, TrunklineFailure } from './failure.js';
import { runStep } from './steps.js';
import { throwIfCancelled, within } from './waiting.js';

type Options<Action> = Omit<Extract<StepArgs<'recording'>, { action: Action }>, 'action'>;

/** The pause outlasts the time given to the work, so that the work is stopped before the recording is back. */
const MARGIN_SECONDS = 5;

/** The call's `recording` step. Each method resolves with what is wanted and what CUCM has confirmed. */
export class Recording {
  constructor(private readonly attachment: Attachment) {}

  start(options: Options<'start'> = {}): Promise<RecordingStatus> {
    return runStep(this.attachment, 'recording', { ...options, action: 'start' });
  }

  stop(): Promise<RecordingStatus> {
    return runStep(this.attachment, 'recording', { action: 'stop' });
  }

  pause(options: Options<'pause'> = {}): Promise<RecordingStatus> {
    return runStep(this.attachment, 'recording', { ...options, action: 'pause' });
  }

  /** Ends every pause, whoever made it. */
  resume(): Promise<RecordingStatus> {
    return runStep(this.attachment, 'recording', { action: 'resume' }, { mayBeLate: true });
  }

  /**
   * Runs `work` only once the pause is confirmed, and ends its own pause however `work` ends. If `maxSeconds`
   * (300) pass first, or the call is recorded meanwhile, `work` is cancelled and this throws `pause_broken`.
   */
  async pausedWhile<T>(
    work: () => Promise<T>,
    { maxSeconds = DEFAULT_PAUSE_SECONDS }: Options<'pause'> = {},
  ): Promise<T> {
    if (!Number.isFinite(maxSeconds) || maxSeconds <= 0) {
      throw new TrunklineFailure('bad_request', 'maxSeconds: expected a number above 0');
    }
    await throwIfCancelled();
    const hold = uuid4();
    try {
      const pause = { action: 'pause', maxSeconds: maxSeconds + MARGIN_SECONDS } as const;
      const { active, pausedUntil } = await runStep(this.attachment, 'recording', pause, { hold });
      if (active || !pausedUntil) throw this.broken('the pause did not hold');
      return await this.guarded(work, Math.min(Date.now() + maxSeconds * 1000, Date.parse(pausedUntil)));
    } finally {
      // Also after a pause that failed, which the actor would otherwise go on trying.
      await CancellationScope.nonCancellable(() => this.giveBack(hold));
    }
  }

  private async guarded<T>(work: () => Promise<T>, until: number): Promise<T> {
    const { attachment } = this;
    const { callId, seq, state } = attachment;
    await throwIfCancelled();
    if (state.recording.active || Date.now() >= until) throw this.broken('the pause did not hold');

    const scope = new CancellationScope();
    let failure: TrunklineFailure | undefined;
    let isDone = false;
    const breakOff = (why: string) => {
      failure ??= this.broken(why);
      scope.cancel();
    };
    const watch = ({ type, data }: ActorEvent) => {
      if (data.call.id === callId && data.seq <= seq) return;
      const { active, pausedUntil } = data.call.recording;
      if (active) breakOff('CUCM started recording again');
      else if (type === 'trunkline.call.pause_changed' && !pausedUntil) breakOff('the pause was ended');
    };
    // Not cancelled with the story: work that is slow to stop still needs the pause.
    const timing = CancellationScope.nonCancellable(async () => {
      const isInTime = await within(until - Date.now(), () => isDone || attachment.ended !== undefined);
      if (!isInTime) breakOff('the pause ran out');
    });
    attachment.listeners.add(watch);
    const [outcome] = await Promise.allSettled([scope.run(work)]);
    attachment.listeners.delete(watch);
    isDone = true;
    await timing;

    if (failure) throw failure;
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }

  private broken(why: string): TrunklineFailure {
    const message = `${why}, so what was said may have been recorded`;
    log.error(message, { callId: this.attachment.callId });
    return new TrunklineFailure('pause_broken', message);
  }

  /** A failure here must not hide the work's own outcome. The actor keeps trying, and publishes `recording_failed`. */
  private async giveBack(hold: string): Promise<void> {
    try {
      await runStep(this.attachment, 'recording', { action: 'resume' }, { mayBeLate: true, hold });
    } catch (error) {
      if (!(error instanceof TemporalFailure)) throw error;
      if (hasCode(error, 'call_not_found')) return;
      log.error('a recording could not be resumed', { callId: this.attachment.callId, problem: error.message });
    }
  }
}
