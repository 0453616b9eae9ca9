/** The actor's effects. Both are safe to repeat, because the workflow gives each an id. */
import { setTimeout as sleep } from 'node:timers/promises';
import { activityInfo } from '@temporalio/activity';
import { sendCommand } from '../bus/commands.js';
import type { Bus } from '../bus/connection.js';
import { publishEvent } from '../bus/publish.js';
import { COMMAND_REPLY_MS, type Activities } from '../contract/actor.js';
import { nameOf } from '../contract/cloud-event.js';
import { errorBody } from '../contract/errors.js';
import { stepSubject } from '../contract/subjects.js';

/** A serverless worker has no lasting connection, and gives a way to get one instead. */
export type BusSource = Bus | (() => Promise<Bus>);

export const busOf = async (source: BusSource): Promise<Bus> => (typeof source === 'function' ? source() : source);

export function createActivities(source: BusSource): Activities {
  return {
    async sendCommand(request) {
      const bus = await busOf(source);
      const giveUpAt = Date.now() + COMMAND_REPLY_MS;
      // The worker of an earlier attempt may have sent it before dying.
      let mayHaveActed = activityInfo().attempt > 1;
      for (; ; await sleep(500)) {
        const reply = await sendCommand(bus, request, Math.max(1, giveUpAt - Date.now()));
        if (reply.ok) return reply;
        const { code, message } = reply.error;
        mayHaveActed ||= code === 'outcome_unknown';
        const isWorthRepeating =
          code === 'rate_limited' || (mayHaveActed && (code === 'outcome_unknown' || code === 'unavailable'));
        // The gateway forgets ids in time, so after a long outage "too late" says nothing of the earlier try.
        if (mayHaveActed && code === 'deadline_exceeded')
          return {
            ok: false,
            error: errorBody('outcome_unknown', 'the deadline has passed; an earlier try may have acted'),
          };
        if (!isWorthRepeating) return reply;
        // A broken link is usually back in a moment, and the gateway then knows what became of this id.
        if (Date.now() + 1000 > giveUpAt)
          return mayHaveActed ? { ok: false, error: errorBody('outcome_unknown', message) } : reply;
      }
    },

    async publishStep(event) {
      await publishEvent(await busOf(source), stepSubject(event.site, nameOf(event).replace('step.', '')), event);
    },
  };
}
