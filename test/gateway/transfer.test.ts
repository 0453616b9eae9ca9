import { expect, it, onTestFinished } from 'vitest';
import { newSiteName, startStack } from '../support/stack.js';
import { certificates, startRig } from './rig.js';
import { simulatedCluster } from './simulated.js';

it('goes from the scripted provider, through the real gateway, to a finished transfer step', async () => {
  const site = newSiteName();
  const { cluster, cucm } = simulatedCluster(
    ['2001', '2002'].map((address) => ({ address, terminals: [`SEP${address}`] })),
  );
  const rig = await startRig(cluster, {}, { site });
  onTestFinished(() => rig.stop().finally(() => cucm.close()));
  const stack = await startStack({ site, port: rig.port, credentials: certificates.connector });
  onTestFinished(() => stack.stop());
  await expect.poll(() => cluster.linesOpened).toBe(2);

  const nativeId = cucm.dial('+15550100', '2001');
  cucm.answer('2001');
  const id = await stack.idOf(nativeId);
  await stack.event(id, 'call.answered');
  const step = stack.client.call(id).transfer({ targets: ['2002'] });
  await expect.poll(() => cucm.callsOf('2002')).toHaveLength(1);
  cucm.answer('2002');

  expect(await step).toMatchObject({ completed: true });
  await stack.event(id, 'step.transfer_completed');
  const { call } = await stack.event(id, 'call.transferred');
  expect(call.parties.map(({ address }) => address).sort()).toEqual(['+15550100', '2002']);
  expect(cluster.made('transfer')).toMatchObject([{ on: `call ${nativeId}` }]);
});
