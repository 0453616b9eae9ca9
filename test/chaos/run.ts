/** One run: traffic and faults side by side, a time to settle, and the verdict. */
import { setTimeout as sleep } from 'node:timers/promises';
import { connectNats, type Bus } from '../../bus/connection.js';
import { extentOf } from '../../bus/stored.js';
import type { Cleanups } from '../../cli/run.js';
import { Trunkline } from '../../client/client.js';
import { connectTemporal } from '../../client/temporal.js';
import { eventFilter, stuckStream } from '../../contract/subjects.js';
import { waitFor } from '../support/wait-for.js';
import { planFaults, type Fault } from './faults.js';
import { judgeEvents, otherProblems, repeatedCommands, type Heard, type Outcome } from './judge.js';
import { between, seeded } from './random.js';
import { SITE, startSystem } from './system.js';
import { Script, SCRIPTS, type ScriptName } from './traffic.js';

const CALL_EVERY_MS = 600;
const LEAST_CALLS = 500;
const TAKEOVER_MS = 10_000;
/** After the last fault, how long everything has to come right. */
const SETTLE_MS = 90_000;

export interface ChaosOptions {
  dir: string;
  seed: number;
  isShort: boolean;
  connectorFlags: string[];
  cleanups: Cleanups;
  signal: AbortSignal;
}

export async function runChaos({ dir, seed, isShort, connectorFlags, cleanups, signal }: ChaosOptions) {
  const system = await startSystem(dir, cleanups, connectorFlags);
  const { simulator, network, ledger } = system;
  const [core, edge] = (await Promise.all(
    [network.core, network.edge].map((at) => connectNats(at.nats('commander'))),
  )) as [Bus, Bus];
  const temporal = await connectTemporal({ address: system.temporal });
  const client = new Trunkline(SITE, core, temporal);
  cleanups.add(() => Promise.all([client.close(), edge.close()]));

  // The judge hears what any service at the core would, through all the faults.
  const events: Heard[] = [];
  const ids = new Map<string, string>();
  const subscription = await client.subscribe();
  void (async () => {
    for await (const event of subscription as AsyncIterable<Heard>) {
      events.push(event);
      const { subject, data } = event;
      if (data.call?.caller && subject) ids.set(data.call.caller.address, subject);
    }
  })();

  const giveUp = new AbortController();
  const options = {
    cucm: simulator.cucm,
    client,
    idOf: (caller: string) => ids.get(caller),
    giveUp: AbortSignal.any([giveUp.signal, signal]),
  };
  const callers = new Set<string>();
  const calls: Promise<Outcome>[] = [];
  function place(name: ScriptName): void {
    const script = new Script(10_000 + calls.length, options);
    const { caller } = script;
    callers.add(caller);
    calls.push(script.run(name).then((outcome) => ({ name, caller, outcome })));
  }
  const forTraffic = seeded(seed + 1);
  const timer = setInterval(() => place(SCRIPTS[Math.floor(forTraffic() * SCRIPTS.length)] ?? 'plain'), CALL_EVERY_MS);
  cleanups.add(() => clearInterval(timer));

  const roles = [...system.connectors, ...system.dispatchers, system.worker];
  const random = seeded(seed);
  const faults = planFaults(system, random, isShort);
  const takeovers: number[] = [];
  for (const [index, fault] of faults.entries()) {
    await sleep(between(random, 2000, 4000), undefined, { signal });
    console.error(`${new Date().toISOString()}  ${index + 1}/${faults.length}  ${fault.name}`);
    takeovers.push(await inflict(fault, () => atWorstMoment(edge, () => place('plain'))));
    // A role that starts while its server is down gives up, and counts on a supervisor.
    for (const role of roles) await role.start();
  }
  await waitFor(() => isShort || calls.length >= LEAST_CALLS, signal);
  clearInterval(timer);

  setTimeout(() => giveUp.abort(), SETTLE_MS).unref();
  const outcomes = await Promise.all(calls);
  let leftOver: string[] = [];
  const isQuiet = async () => {
    const live = await client.calls().catch(() => [{ id: '(the connector does not answer)' }]);
    leftOver = live.map(({ id }) => `${id} is live at the connector`);
    for await (const { workflowId, status } of temporal.workflow.list({ query: "ExecutionStatus != 'Completed'" }))
      leftOver.push(`${workflowId} is ${status.name}`);
    return leftOver.length === 0 && judgeEvents(ledger.facts, events, callers).lost.length === 0;
  };
  await waitFor(isQuiet, SETTLE_MS / 2, 1000);

  const { lost, duplicate, reordered, inGaps } = judgeEvents(ledger.facts, events, callers);
  const { sandboxAborts } = system.worker.process;
  const freezes = faults.filter(({ name }) => name === 'freeze worker').length;
  const notes: Record<string, number> = {
    'facts in the ledger': ledger.facts.length,
    'events heard': events.length,
    'events missing inside an announced gap': inGaps.length,
    'requests at the switch': simulator.requests.length,
    'aborts of a frozen worker': sandboxAborts,
    'slowest takeover, seconds': Math.round(Math.max(...takeovers) / 100) / 10,
  };
  for (const key of outcomes.map(({ name, outcome }) => `${name}: ${outcome}`).sort())
    notes[key] = (notes[key] ?? 0) + 1;
  const stranded = outcomes
    .filter(({ outcome }) => outcome === 'stranded')
    .map(({ name, caller }) => `${name} ${caller}`);
  const wrong = {
    lostEvents: lost,
    duplicateEvents: duplicate,
    reorderedEvents: reordered,
    repeatedCommands: repeatedCommands(simulator.requests),
    strandedCalls: [...stranded, ...leftOver],
  };
  const admin = await connectNats(network.core.nats('worker'));
  const stuck = (await extentOf(admin, stuckStream(SITE)).finally(() => admin.close())).last;
  const problems = [
    ...faults.flatMap(({ name }, index) => ((takeovers[index] ?? 0) > TAKEOVER_MS ? `${name}: a slow takeover` : [])),
    ...roles.flatMap(({ process }) => (process.crashes > 0 ? `${process.name} crashed` : [])),
    ...(sandboxAborts > freezes ? ['the worker aborted without being frozen'] : []),
    ...(stuck > 0 ? [`${stuck} events were set aside`] : []),
    ...otherProblems(outcomes, events, faults.filter(({ opensGap }) => opensGap).length),
  ];
  const evidence = { facts: ledger.facts, events, requests: simulator.requests, outcomes };
  return { faults: faults.length, calls: calls.length, notes, wrong, problems, evidence };
}

/** Gives the milliseconds that a standby took, or 0. */
async function inflict(fault: Fault, moment: () => Promise<unknown>): Promise<number> {
  const { strike, takenOver } = await fault.aim();
  await moment();
  const struckAt = Date.now();
  const mend = await strike();
  await (takenOver ? waitFor(takenOver, fault.ms, 250) : sleep(fault.ms));
  const ms = Date.now() - struckAt;
  await mend();
  return takenOver ? ms : 0;
}

/** Just after an event is stored and before a checkpoint has it, which waits a while after the one before. */
async function atWorstMoment(edge: Bus, placeCall: () => void): Promise<void> {
  const started = edge.subscribe(eventFilter(SITE, 'call.started', '*'), { max: 2 });
  const timer = setTimeout(() => started.unsubscribe(), 1000);
  placeCall();
  const heard = started[Symbol.asyncIterator]();
  await heard.next();
  setTimeout(placeCall, 20);
  await heard.next();
  clearTimeout(timer);
}
