/** What every long-running command needs: a log, and an orderly stop. */
import { pino } from 'pino';
import type { Log } from '../contract/log.js';

/** JSON lines on standard error, which leaves standard output to the command's own result. */
export function createLog(level: string): Log {
  return pino({ level, base: undefined }, pino.destination({ dest: 2, sync: true }));
}

/** Aborts on Ctrl-C, SIGTERM or the loss of the terminal. */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  // `on`, not `once`: npm passes Ctrl-C on as well, and the second signal must not cut the clean-up short.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop.abort());
  return stop.signal;
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
