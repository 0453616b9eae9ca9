import { setTimeout as sleep } from 'node:timers/promises';

/** `until` for programs outside the test runner. Gives nothing if the time runs out. */
export async function waitFor<T>(
  look: () => T | Promise<T>,
  giveUp: number | AbortSignal,
  everyMs = 50,
): Promise<T | undefined> {
  const signal = typeof giveUp === 'number' ? AbortSignal.timeout(giveUp) : giveUp;
  for (; ; await sleep(everyMs)) {
    const found = await look();
    if (found) return found;
    if (signal.aborted) return undefined;
  }
}
