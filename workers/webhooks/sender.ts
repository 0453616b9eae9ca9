/** Works off an endpoint's queue, with a lane for each call. A letter leaves the queue once it is delivered or dead. */
import { pause } from '../../bus/lease.js';
import { isoTime } from '../../contract/cloud-event.js';
import { messageOf } from '../../contract/errors.js';
import { Lanes } from '../lanes.js';
import { post } from './post.js';
import { buildRequest } from './request.js';
import type { Shift } from './shift.js';
import { judge } from './verdict.js';
import { Slots } from './waiting.js';

/** Requests in progress for one endpoint at one site. A call that waits for its retry takes none. */
const MAX_REQUESTS = 32;
/** For letters that another process queued, as `redeliver` does. */
const POLL_MS = 500;

export async function runSender(shift: Shift): Promise<void> {
  const { store, queued, ending, log } = shift;
  const slots = new Slots(MAX_REQUESTS);
  // Lanes hold only sequences, so a long queue costs little memory.
  const lanes = new Lanes<number>({
    batch: 1,
    gather: () => Promise.resolve(),
    async send(_, sequences) {
      for (const sequence of sequences) await deliver(shift, slots, sequence);
    },
    onError(_, error, attempt) {
      if (attempt % 20 === 1) log.warn({ problem: messageOf(error) }, "cannot use the webhook's queue; trying again");
    },
  });
  try {
    for (let after = 0; !ending.aborted; await queued.wait(POLL_MS, ending)) {
      for await (const { lane, sequence } of store.queuedAfter(after)) {
        if (ending.aborted) break;
        lanes.add(lane, sequence);
        after = sequence;
      }
    }
  } finally {
    // Otherwise a failure here would wait for every lane's retry to come due.
    shift.end();
    await lanes.stop();
  }
}

/** Returns when the letter has left the queue, or the shift is ending. */
async function deliver(shift: Shift, slots: Slots, sequence: number): Promise<void> {
  const { store, endpoint, ending, log } = shift;
  if (ending.aborted) return;
  let retry = await store.retry(sequence);
  for (;;) {
    if (retry) await pause(Math.max(0, retry.dueAt - Date.now()), ending);
    const tried = await slots.use(() => attempt(shift, sequence));
    if (!tried) return;
    const { letter, answer } = tried;
    const attempts = (retry?.attempts ?? 0) + 1;
    const verdict = judge(answer, attempts, endpoint.retrySeconds, Date.now(), Math.random());
    const about = { id: letter.id, callId: letter.event.subject, attempts };

    if (verdict.next === 'retry') {
      retry = { attempts, dueAt: verdict.dueAt };
      await store.saveRetry(sequence, retry);
      shift.onOutcome('retry');
      log[attempts === 1 ? 'warn' : 'debug']({ ...about, problem: verdict.reason }, 'a webhook failed; will retry');
      continue;
    }
    if (verdict.next === 'give_up') {
      await store.addDead(sequence, { ...letter, reason: verdict.reason, attempts, givenUpAt: isoTime(Date.now()) });
      log.error({ ...about, problem: verdict.reason }, 'gave up on a webhook; see `trunkline webhooks dead`');
    }
    shift.onOutcome(verdict.next === 'done' ? 'delivered' : 'dead');
    // In this order a crash costs a repeat, and leaves no retry record behind for ever.
    if (retry) await store.clearRetry(sequence);
    return store.dequeue(sequence);
  }
}

/** Undefined if there was no attempt that counts: the letter is gone, or the shift ended first. */
async function attempt(shift: Shift, sequence: number) {
  const { store, endpoint, ending, over } = shift;
  const letter = ending.aborted ? undefined : await store.letter(sequence);
  if (!letter || ending.aborted || !shift.isHeld()) return undefined;
  const answer = await post(buildRequest(endpoint, letter, Date.now()), endpoint.timeoutSeconds * 1000, over);
  return over.aborted && 'problem' in answer ? undefined : { letter, answer };
}
