/** Calls to the payments line are recorded, except while the caller reads out a card number. */
import { proxyActivities } from '@temporalio/workflow';
import { attach, type RuleWorkflowInput } from 'trunkline/workflow';
import type * as activities from './activities.js';

// One attempt: a card must not be charged twice.
const { takeCard } = proxyActivities<typeof activities>({
  startToCloseTimeout: '2 minutes',
  retry: { maximumAttempts: 1 },
});

/** Gives the receipt, or nothing if the call ended with no payment. */
export async function cardPayment(input: RuleWorkflowInput): Promise<string | undefined> {
  const call = await attach(input);
  let receipt: string | undefined;
  await call.whileLive(async () => {
    if (!(await call.waitFor('answered', '5 minutes'))) return;
    await call.recording.start();

    // The agent's screen sets `order` when the caller is ready to pay.
    if (!(await call.waitUntil(({ context }) => context.order, '1 hour'))) return;
    const order = String(call.state.context.order);
    receipt = await call.recording.pausedWhile(() => takeCard(order), { maxSeconds: 120 });
    await call.setContext({ receipt });
  });
  return receipt;
}
