import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { useOffice } from '../support/office.js';
import { until } from '../support/until.js';

const office = useOffice({ worker: false });
const command = (...args) => office.client.command(...args);

/** As a program in any language would send it. */
async function raw(name, body) {
  const payload = typeof body === 'string' ? body : JSON.stringify(body);
  return (await office.nats.request(`cmd.${office.site}.${name}`, payload, { timeout: 20_000 })).json();
}

/** A new line that the connector has heard of. */
async function knownLine(spec = {}) {
  const line = office.line(spec);
  await until(async () => (await command('get_line', { line })).lines.length > 0);
  return line;
}

describe.concurrent('commands', () => {
  test('take a call through dial, answer, hold, recording, consult, transfer, park and hang-up', async () => {
    const [a, b, c] = [await knownLine(), await knownLine(), await knownLine()];
    const { callId } = await command('dial', { line: a, to: b });
    await command('answer', { callId });
    await command('hold', { callId, line: b });
    expect(office.truthOf(a)).toEqual([{ [a]: 'connected', [b]: 'held' }]);
    await command('resume', { callId });
    await command('start_recording', { callId, line: b });
    expect(office.isRecorded(b)).toBe(true);
    await command('stop_recording', { callId });
    await command('set_context', { callId, context: { ticket: { id: 7 } } });
    const consult = await command('consult', { callId, line: b, to: c });
    await command('answer', { callId: consult.callId });
    await command('transfer', { callId, consultCallId: consult.callId });
    expect(office.truthOf(a)).toEqual([{ [a]: 'connected', [c]: 'connected' }]);
    const { slot } = await command('park', { callId, line: c });
    await command('unpark', { line: b, slot });
    await command('transfer', { callId, line: b, to: c });
    await command('redirect', { callId, to: b });
    expect(office.truthOf(a)).toEqual([{ [a]: 'connected', [b]: 'alerting' }]);
    await command('hangup', { callId, line: a });

    expect((await office.event(callId, 'call.ended')).call).toMatchObject({
      caller: { address: a },
      context: { ticket: { id: 7 } },
    });
    expect(office.truthOf(a)).toEqual([]);
  });

  test('act once under one id, and give the first answer again even after the call', async () => {
    const line = await knownLine();
    const dial = { id: randomUUID(), line, to: office.outside() };
    const [first, second] = await Promise.all([raw('dial', dial), raw('dial', dial)]);
    const hangup = { callId: first.result.callId, id: randomUUID() };

    expect(first).toEqual({ ok: true, result: { callId: expect.any(String), nativeId: expect.any(String) } });
    expect(second).toEqual(first);
    expect([await raw('hangup', hangup), await raw('hangup', hangup)]).toEqual(Array(2).fill({ ok: true, result: {} }));
    expect(await raw('dial', { to: dial.to, line, id: dial.id })).toEqual(first);
    expect((await raw('dial', { ...dial, to: '1' })).error.code).toBe('id_conflict');
    expect(office.requestsOf(line).map(({ op }) => op)).toEqual(['connect', 'disconnect']);
  });

  test('never act after their deadline', async () => {
    const { id: callId, caller, agent } = await office.answeredCall();
    const past = new Date(Date.now() - 1);
    await expect(command('hold', { callId }, { deadline: past })).rejects.toMatchObject({
      code: 'deadline_exceeded',
      retry: 'later',
    });
    expect((await raw('hangup', { id: randomUUID(), callId, deadline: past.getTime() })).error.code).toBe(
      'deadline_exceeded',
    );

    office.intercept(agent, 'hold', () => ({ delayMs: 600 }));
    const options = { id: randomUUID(), deadline: new Date(Date.now() + 300) };
    const hold = () => command('hold', { callId }, options).catch((error) => error);
    const first = await hold();
    // On a stalled machine the connector stops waiting for the gateway, and the same id then finds out.
    expect(first.code === 'outcome_unknown' ? await hold() : first).toMatchObject({ code: 'deadline_exceeded' });
    expect(office.truthOf(agent)).toEqual([{ [caller]: 'connected', [agent]: 'connected' }]);
  });

  test("give CUCM's refusal a stable code, with Cisco's name", async () => {
    const { id: callId } = await office.answeredCall();
    await expect(command('transfer', { callId, to: office.line({ behaviour: 'busy' }) })).rejects.toMatchObject({
      code: 'destination_busy',
      cisco: 'CTIERR_TRANSFERFAILED_DESTINATION_BUSY',
    });
    await expect(command('stop_recording', { callId })).rejects.toMatchObject({ code: 'not_recording' });
    await expect(command('resume', { callId })).rejects.toMatchObject({ code: 'invalid_state' });
  });

  test('list the choices when more than one line or phone fits', async () => {
    const { id: callId, caller, agent } = await office.answeredCall({ caller: office.line() });
    const shared = await knownLine({ terminals: ['SEPONE', 'SEPTWO'] });
    await expect(command('hold', { callId })).rejects.toThrow(new RegExp(`${caller} on .*${agent} on `));
    await expect(command('dial', { line: shared, to: agent })).rejects.toThrow(/SEPONE.*SEPTWO/);
    await command('dial', { line: shared, terminal: 'SEPTWO', to: office.outside() });
    expect(office.requestsOf(shared)[0].args.terminal).toBe('SEPTWO');
  });

  test.each([
    ['hold', 'not json', 'bad_request', /not JSON/],
    ['hold', '[]', 'bad_request', /JSON object/],
    ['hold', { callId: 'x' }, 'bad_request', /^id: every command needs an id/],
    ['hold', { id: 'a' }, 'bad_request', /^callId: /],
    ['hold', { id: 'a', callId: 'x', deadline: 'soon' }, 'bad_request', /^deadline: expected a time/],
    ['hold', { id: 'a', callId: 'x', lines: '1' }, 'bad_request', /"lines"/],
    ['hold', { id: 'a', callId: '5001/1' }, 'call_not_found', /not nativeId/],
    ['dial', { id: 'b', line: '1', to: '12;34' }, 'bad_request', /^to: expected a number/],
    ['dial', { id: 'b', line: '1', to: '2' }, 'line_not_found', /line 1 is not observed/],
    ['transfer', { id: 'c', callId: 'x' }, 'bad_request', /either "to"/],
    [
      'set_context',
      `{"id":"d","callId":"x","context":{"a":${'['.repeat(9000)}${']'.repeat(9000)}}}`,
      'bad_request',
      /nest/,
    ],
    ['set_context', '{"id":"d","callId":"x","context":{"__proto__":1}}', 'bad_request', /__proto__/],
    ['toString', { id: 'e' }, 'unknown_command', /there are dial, /],
  ])('name what is wrong with a bad %s (%#)', async (name, body, code, message) => {
    expect(await raw(name, body)).toEqual({
      ok: false,
      error: { code, message: expect.stringMatching(message), retry: 'never' },
    });
  });

  test('refuse context beyond the limit, and keep what was there', async () => {
    const { id: callId } = await office.answeredCall();
    await command('set_context', { callId, context: { a: 'x'.repeat(10_000) } });
    await expect(command('set_context', { callId, context: { b: 'x'.repeat(10_000) } })).rejects.toThrow(
      /at most 16384 bytes/,
    );
    expect(Object.keys((await command('get_call', { callId })).call.context)).toEqual(['a']);
  });
});

test('a list of calls too large for one message comes in pages', async () => {
  const ids = [];
  for (let count = 0; count < 80; count += 1) ids.push(office.idOf(office.cucm.dial(office.outside(), office.line())));
  for (const callId of await Promise.all(ids))
    await command('set_context', { callId, context: { a: 'x'.repeat(15_000) } });

  const listed = (await office.client.calls()).map(({ id }) => id);

  expect(listed).toEqual(expect.arrayContaining(await Promise.all(ids)));
  expect(new Set(listed).size).toBe(listed.length);
});

test('commands are refused at once while CUCM is out of service', async () => {
  const { id: callId, agent } = await office.answeredCall();
  office.cucm.failCtiManager();
  await until(() => !office.connector.isReady());

  await expect(command('hold', { callId })).rejects.toMatchObject({ code: 'unavailable' });

  office.cucm.recoverCtiManager();
  await until(() => office.connector.isReady());
  await command('hold', { callId });
  expect(office.requestsOf(agent)).toHaveLength(1);
});
