/** Recording control goes on while no dispatcher runs, and the events of that time reach the actor afterwards. */
import { expect, inject, onTestFinished, test } from 'vitest';
import { DEFAULT_PARK_POLICY } from '../../contract/park-policy.js';
import { startDispatcher } from '../../workers/dispatcher.js';
import { startWorker } from '../../workers/worker.js';
import { useOffice } from '../support/office.js';
import { quietLog as log } from '../support/quiet-log.js';
import { until } from '../support/until.js';

const office = useOffice({ worker: false });

test('the late events of a pause that is over do not pause the recording again', async () => {
  const { bus, site, temporal } = office;
  const connection = { address: inject('temporalAddress') };
  const worker = await startWorker({ bus, connection, namespace: 'default', taskQueue: site, log });
  onTestFinished(() => worker.stop());
  const dispatch = () =>
    startDispatcher({ bus, site, temporal, taskQueue: site, parkPolicy: DEFAULT_PARK_POLICY, log });
  let dispatcher = dispatch();
  onTestFinished(() => dispatcher.stop());
  const { id, call, agent } = await office.answeredCall();
  await call.recording({ action: 'start' });

  await dispatcher.stop();
  await call.recording({ action: 'pause' });
  await call.recording({ action: 'resume' });
  const { seq } = await office.client.command('get_call', { callId: id });
  dispatcher = dispatch();
  await until(async () => (await call.state()).seq >= seq);

  expect((await call.state()).recording).toMatchObject({ wanted: 'on', active: true });
  expect(office.isRecorded(agent)).toBe(true);
});
