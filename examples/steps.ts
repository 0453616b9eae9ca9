/** Places a call, records it with a pause, and transfers it. Start `npx trunkline dev`, then `node dist/examples/steps.js`. */
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'trunkline';

const { NATS_URL = '127.0.0.1:4222', TEMPORAL_ADDRESS = '127.0.0.1:7233', SITE = 'dev' } = process.env;

const trunkline = await connect({ site: SITE, nats: { servers: [NATS_URL] }, temporal: { address: TEMPORAL_ADDRESS } });

// On the simulator +15550100 and 2003 answer by themselves, and 2004 is busy.
const { callId } = await trunkline.command('dial', { line: '2001', to: '+15550100' });
if (!callId) throw new Error('the call did not appear');
await trunkline.command('set_context', { callId, context: { order: 'A-1001' } });
const call = trunkline.call(callId);
const until = async (holds: (state: Awaited<ReturnType<typeof call.state>>) => boolean) => {
  while (!holds(await call.state())) await sleep(100);
};

await call.recording({ action: 'start' });
await until(({ recording }) => recording.active);
await call.recording({ action: 'pause', maxSeconds: 60 });
await call.recording({ action: 'resume' });

const transfer = await call.transfer({ targets: ['2004', '2003'], ringSeconds: 15 });
console.log(transfer.completed ? `Transferred to ${transfer.target}` : `Not transferred: ${transfer.reason}`);

await trunkline.command('hangup', { callId });
const { recording } = await call.result();
console.log(`Recorded ${recording.recorded.length} times, paused ${recording.paused.length}`);
await trunkline.close();
