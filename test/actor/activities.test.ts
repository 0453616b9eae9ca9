import { Context } from '@temporalio/activity';
import { afterAll, beforeAll, expect, inject, test, vi } from 'vitest';
import { createActivities } from '../../activities/activities.js';
import { connectNats } from '../../bus/connection.js';
import { errorBody } from '../../contract/errors.js';
import { newSiteName } from '../support/stack.js';

let bus;
beforeAll(async () => void (bus = await connectNats({ servers: [inject('natsUrl')] })));
afterAll(() => bus.close());

test.each([
  [1, 'unavailable'],
  [2, 'outcome_unknown'],
])('with no connector, attempt %i of a command is %s', async (attempt, code) => {
  vi.spyOn(Context, 'current').mockReturnValue({ info: { attempt } });
  const request = { site: newSiteName(), name: 'hold', id: '1', deadline: Date.now(), args: { callId: 'x' } };
  expect((await createActivities(bus).sendCommand(request)).error.code).toBe(code);
});

test.each([
  [1, 'deadline_exceeded'],
  [2, 'outcome_unknown'],
])('past its deadline, attempt %i of a command is %s', async (attempt, code) => {
  vi.spyOn(Context, 'current').mockReturnValue({ info: { attempt } });
  const tooLate = { json: () => ({ ok: false, error: errorBody('deadline_exceeded', 'the deadline has passed') }) };
  const request = { site: 'hq', name: 'dial', id: '1', deadline: 0, args: { line: '1', to: '2' } };
  expect((await createActivities({ request: async () => tooLate }).sendCommand(request)).error.code).toBe(code);
});
