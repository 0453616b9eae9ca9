/** A missed call is returned in the next opening hours, unless the customer calls again first. */
import { dial, nextOpening, waitForCaller, type RuleWorkflowInput } from 'trunkline/workflow';

const CALLBACK_LINE = '2002';
const LATE_MS = 60_000;

export async function returnMissedCall(missed: RuleWorkflowInput): Promise<string> {
  const { caller } = missed.call;
  if (!caller || caller.withheld) return 'no number';

  let opening: Date;
  do {
    opening = await nextOpening('office');
    if (await waitForCaller(missed, opening)) return 'called again';
    // If no worker was running at opening time, the office may have closed again since.
  } while (Date.now() - opening.getTime() > LATE_MS);

  const call = await dial(missed.site, { line: CALLBACK_LINE, to: caller.address });
  await call.whileLive(() => call.setContext({ returning: missed.callId }));
  const outcome = await call.waitFor(['answered', 'failed'], '30 seconds');
  if (outcome?.name === 'answered') return 'returned';
  await call.whileLive(() => call.command('hangup'));
  return 'not reached';
}
