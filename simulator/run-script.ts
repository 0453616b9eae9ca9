import type { Log } from '../contract/log.js';
import { Refusal } from './cucm/refusal.js';
import type { Switch } from './cucm/switch.js';
import type { Script } from './script.js';
import { act } from './steps.js';
import { wait } from './wait.js';

/**
 * Runs the steps on a switch that already has the script's lines. A refused step is logged and the rest go on,
 * because a command from the link may have got to the call first.
 */
export async function runScript(
  cucm: Switch,
  { steps, repeat }: Pick<Script, 'steps' | 'repeat'>,
  { log, signal }: { log: Log; signal?: AbortSignal },
): Promise<void> {
  const rounds = repeat === true ? Infinity : repeat || 1;
  for (let round = 0; round < rounds && steps.length > 0; round++) {
    const names = new Map<string, string>();
    for (const [index, step] of steps.entries()) {
      await wait(step.afterMs, signal);
      if (signal?.aborted) return;
      try {
        const made = act(cucm, step, (name) => names.get(name) ?? name);
        if (made && 'as' in step && step.as) names.set(step.as, made);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        log.warn({ step: index + 1, do: step.do, problem: error.message }, 'skipped a step of the script');
      }
    }
  }
}
