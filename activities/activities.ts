/** The actor's effects. Both are safe to repeat, because the workflow gives each an id. */
import { setTimeout as sleep } from 'node:timers/promises';
import { sendCommand } from '../bus/commands.js';
import type { Bus } from '../bus/connection.js';
import { publishEvent } from '../bus/publish.js';
import { COMMAND_REPLY_MS, type Activities } from '../contract/actor.js';
import { nameOf } from '../contract/cloud-event.js';
import { stepSubject } from '../contract/subjects.js';

export function createActivities(bus: Bus): Activities {
  return {
    async sendCommand(request) {
      const giveUpAt = Date.now() + COMMAND_REPLY_MS;
      const first = await sendCommand(bus, request, COMMAND_REPLY_MS);
      let reply = first;
      // A broken link is usually back in a moment, and the gateway then knows what became of this id.
      while (!first.ok && first.error.code === 'outcome_unknown' && Date.now() + 1000 < giveUpAt) {
        await sleep(500);
        reply = await sendCommand(bus, request, giveUpAt - Date.now());
        if (reply.ok || reply.error.code !== 'unavailable') break;
        reply = first;
      }
      return reply;
    },

    async publishStep(event) {
      await publishEvent(bus, stepSubject(event.site, nameOf(event).replace('step.', '')), event);
    },
  };
}
