/** Steps while CUCM or the link is down. These tests share one switch, so they run one at a time. */
import { expect, test } from 'vitest';
import { useOffice } from '../support/office.js';
import { until } from '../support/until.js';

const office = useOffice();

test('a transfer that is cut by a CTI Manager failure finishes afterwards; a new step is refused at once', async () => {
  const [{ call, caller, agent }, other] = [await office.answeredCall(), await office.answeredCall()];
  await other.call.recording({ action: 'start' });
  const target = office.line();
  const transfer = call.transfer({ targets: [target], ringSeconds: 3 });
  await until(() => office.truthOf(target).length > 0);

  office.cucm.failCtiManager();
  office.cucm.answer(target);
  await until(() => !office.connector.isReady());
  await expect(other.call.park()).rejects.toMatchObject({ code: 'unavailable' });
  await expect(other.call.recording({ action: 'pause' })).rejects.toMatchObject({ code: 'unavailable' });
  await office.event(other.id, 'step.recording_pause_failed');
  office.cucm.recoverCtiManager();

  expect(await transfer).toMatchObject({ completed: true });
  expect(office.truthOf(caller)).toEqual([{ [caller]: 'connected', [target]: 'connected' }]);
  expect(office.requestsOf(agent, 'consult')).toHaveLength(1);
  await until(() => !office.isRecorded(other.agent));
});

test('a link that breaks before the reply costs no second dial', async () => {
  const { call, agent } = await office.answeredCall();
  office.intercept(agent, 'consult', () => office.simulator.dropLink());

  const result = await call.transfer({ targets: [office.line({ behaviour: { answerAfterMs: 20 } })] });

  expect(result).toMatchObject({ completed: true });
  expect(office.requestsOf(agent, 'consult')).toHaveLength(1);
});
