/** Scripted calls for `dev --demo`. People act on the simulated phones; the steps go through Temporal like anyone's. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Trunkline } from '../../client/client.js';
import { messageOf } from '../../contract/errors.js';
import type { Log } from '../../contract/log.js';
import type { Switch } from '../../simulator/index.js';

// From the simulator's default lines.
const AGENT = '2001';
const RECEPTION = '2002';
const ANSWERS = '2003';
const BUSY = '2004';

interface Stage {
  cucm: Switch;
  trunkline: Trunkline;
  wait: (seconds: number) => Promise<void>;
}

/** Rings a line from outside and answers it. Returns Trunkline's id for the call. */
async function answeredCall({ cucm, trunkline, wait }: Stage, from: string, to: string): Promise<string> {
  const nativeId = cucm.dial(from, to);
  await wait(1);
  cucm.answer(to, nativeId);
  await wait(0.5);
  const call = (await trunkline.calls()).find((live) => live.nativeId === nativeId);
  if (!call) throw new Error('the call did not reach the connector');
  return call.id;
}

/** A recorded call is paused for a card number, then transferred: the first target is busy and the second answers. */
async function payment(stage: Stage, caller: string, round: number): Promise<void> {
  const { trunkline, wait } = stage;
  const callId = await answeredCall(stage, caller, AGENT);
  const call = trunkline.call(callId);
  await trunkline.command('set_context', { callId, context: { order: `A-${1000 + round}` } });
  await call.recording({ action: 'start' });
  await wait(1);
  await call.recording({ action: 'pause', maxSeconds: 30 });
  await wait(1);
  await call.recording({ action: 'resume' });
  await wait(1);
  await call.transfer({ targets: [BUSY, ANSWERS] });
  await wait(1);
}

/** A parked call is forgotten, so there is a reminder and then it goes to the fall-back number. */
async function forgottenPark(stage: Stage, caller: string): Promise<void> {
  const call = stage.trunkline.call(await answeredCall(stage, caller, RECEPTION));
  await call.park({ remindAfterSeconds: [2], escalateAfterSeconds: 4, fallback: ANSWERS });
  await stage.wait(7);
}

/** A round takes about 20 s. */
export async function runDemo(cucm: Switch, trunkline: Trunkline, log: Log, signal: AbortSignal): Promise<void> {
  const wait = (seconds: number) => sleep(seconds * 1000, undefined, { signal });
  const stories = [
    { caller: '+15550142', play: payment },
    { caller: '+15550177', play: forgottenPark },
  ];
  for (let round = 1; !signal.aborted; round += 1) {
    for (const { caller, play } of stories) {
      // Someone trying commands of their own on these calls can upset a story. The next one still runs.
      await play({ cucm, trunkline, wait }, caller, round).catch((error: unknown) => {
        if (!signal.aborted) log.warn({ problem: messageOf(error) }, 'a demo call did not go to plan');
      });
      if (signal.aborted) return;
      for (const { id } of cucm.callsOf(caller)) cucm.hangUp(caller, id);
      await wait(0.5).catch(() => undefined);
    }
  }
}
