/** The examples that are services of their own, each run as a user would run it. */
import { execFile, spawn } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, beforeAll, beforeEach, expect, inject, onTestFinished, test } from 'vitest';
import { serveSteps } from '../../client/step-requests.js';
import { DEFAULT_LINES } from '../../simulator/index.js';
import { useOffice } from '../support/office.js';
import { scratchDir } from '../support/scratch.js';
import { until } from '../support/until.js';

const office = useOffice({ simulate: { lines: DEFAULT_LINES } });
const CUSTOMER = '+15550142';

let stopServing;
beforeAll(() => void (stopServing = serveSteps(office.bus, office.client)));
afterAll(() => stopServing());
beforeEach(() => office.cucm.callsOf(CUSTOMER).forEach(({ id }) => office.cucm.hangUp(CUSTOMER, id)));

/** Gives a function that waits for a pattern in what the example has printed. */
function run(program, args, more = {}) {
  const env = {
    ...process.env,
    NATS_URL: inject('natsUrl'),
    TEMPORAL_ADDRESS: inject('temporalAddress'),
    SITE: office.site,
    ...more,
  };
  const child = spawn(program, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill());
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  return (pattern) => until(() => pattern.test(output));
}
const example = (name) => run(process.execPath, [`dist/examples/${name}.js`]);

test('makecall places, answers and ends a call', async () => {
  await example('makecall')(/started\n.*ringing\n.*answered\n.*ended\n$/);
  expect(office.requestsOf('2002').map(({ op }) => op)).toEqual(['answer', 'disconnect']);
});

test('steps records, pauses and transfers, and subscribe sees it', async () => {
  const subscriber = example('subscribe');
  await subscriber(/Listening/);

  await example('steps')(/Transferred to 2003\nRecorded [3-4] times, paused 1/);

  expect(await subscriber(/2003 is ringing: 2001 { order: 'A-1001' }/)).toBe(true);
});

test("screen-pop's context survives a transfer", async () => {
  const printed = example('screen-pop');
  await printed(/Listening/);
  const { id, call } = await office.answeredCall({ caller: CUSTOMER, agent: '2001' });
  await office.event(id, 'call.context_changed');

  await call.transfer({ targets: ['2003'] });

  await printed(/Pop at 2001: Account 4711\nPop at 2003: Account 4711\n$/);
  expect((await office.event(id, 'call.transferred')).call.context).toEqual({ customer: 'Account 4711' });
});

test.each([
  [CUSTOMER, '2003', { customer: 'Account 4711' }],
  ['+15550999', '2002', {}],
])('route-by-customer sends %s to %s', async (caller, address, context) => {
  await example('route-by-customer')(/Listening/);

  const id = await office.idOf(office.cucm.dial(caller, '2100'));

  expect(await office.event(id, 'call.ringing')).toMatchObject({ party: { address }, call: { context } });
  expect(await office.event(id, 'route.decided')).toMatchObject({ source: 'service' });
});

test('the Python subscriber sends a command and runs a step', async () => {
  const packages = await scratchDir();
  await promisify(execFile)('python3', [
    '-m',
    'pip',
    'install',
    '--quiet',
    '--target',
    packages,
    '-r',
    'examples/python/requirements.txt',
  ]);
  const printed = run('python3', ['examples/python/subscriber.py'], { PYTHONPATH: packages });
  await printed(/Listening/);

  const { id, agent } = await office.answeredCall();

  await printed(/recording {'wanted': 'on', 'active': True}/);
  expect(office.isRecorded(agent)).toBe(true);
  expect((await office.event(id, 'step.recording_started')).call.context).toEqual({ ticket: `T-${id.slice(0, 6)}` });
});
