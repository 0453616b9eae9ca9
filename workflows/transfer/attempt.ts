import type { Party } from '../../contract/call.js';
import type { ErrorBody, ErrorCode } from '../../contract/errors.js';
import type { Attempt, ParsedStepArgs, TransferFailure } from '../../contract/steps.js';

export interface TransferPlan extends Pick<ParsedStepArgs<'transfer'>, 'targets' | 'ringSeconds' | 'talkSeconds'> {
  agent: Party;
}

export type Outcome = Omit<Attempt, 'target'>;

const BY_CODE: Partial<Record<ErrorCode, TransferFailure>> = {
  destination_busy: 'busy',
  destination_unknown: 'unreachable',
  unavailable: 'unavailable',
  deadline_exceeded: 'unavailable',
  outcome_unknown: 'outcome_unknown',
};

export const refusedWith = (error: ErrorBody): Outcome & { outcome: TransferFailure } => ({
  outcome: BY_CODE[error.code] ?? 'refused',
  error,
});

const NEXT_MAY_TRY: Attempt['outcome'][] = ['busy', 'no_answer', 'rejected', 'unreachable', 'refused'];

/** Offers the call to each target until one takes it or there is no point in going on. */
export async function inTurn(
  targets: string[],
  attempt: (target: string) => Promise<Outcome>,
  isSettled = () => false,
): Promise<Attempt[]> {
  const attempts: Attempt[] = [];
  for (const target of targets) {
    const result = await attempt(target);
    attempts.push({ target, ...result });
    if (!NEXT_MAY_TRY.includes(result.outcome) || isSettled()) break;
  }
  return attempts;
}
