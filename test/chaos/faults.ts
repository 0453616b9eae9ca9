/** The faults. Each is aimed first, then struck, and gives back the way to mend it. */
import type { Proxy } from '../support/proxy.js';
import { waitFor } from '../support/wait-for.js';
import { between, shuffled, type Random } from './random.js';
import { activeOf, DUPLICATE_WINDOW_MS, type Part, type RolePart, type System } from './system.js';

type Mend = () => unknown;
type Strike = () => Mend | Promise<Mend>;

export interface Fault {
  name: string;
  /** How long it lasts, unless `takenOver` is there to end it. */
  ms: number;
  opensGap?: boolean;
  aim(): Promise<{ strike: Strike; takenOver?: () => Promise<unknown> }>;
}

const FIND_MS = 60_000;
const SHORT_RUN = [
  'kill connector',
  'freeze connector',
  'kill worker',
  'cut WAN',
  'kill gateway',
  'fail CTI Manager over',
];
/** Every fault comes once, and these twice. */
const TWICE = ['kill connector', 'kill worker'];

function onWires(wires: Proxy[], how: 'cut' | 'stall'): Mend {
  for (const wire of wires) wire[how]();
  return () => wires.forEach((wire) => wire.heal());
}

const HARMS: Record<string, (part: Part) => ReturnType<Strike>> = {
  kill: (part) => part.kill().then(() => part.start),
  freeze(part) {
    process.kill(part.pid(), 'SIGSTOP');
    return () => process.kill(part.pid(), 'SIGCONT');
  },
  'cut off': ({ wires }) => onWires(wires, 'cut'),
  stall: ({ wires }) => onWires(wires, 'stall'),
};

export function planFaults(system: System, random: Random, isShort: boolean): Fault[] {
  const { connectors, dispatchers, worker, servers, links, network, simulator, ledger } = system;
  const plain = (name: string, strike: Strike, ms = between(random, 3000, 8000)): Fault => ({
    name,
    ms,
    aim: () => Promise.resolve({ strike }),
  });
  const atActive = (role: string, members: RolePart[], metric: string) =>
    Object.entries(HARMS).map(([how, harm]): Fault => ({
      name: `${how} ${role}`,
      ms: FIND_MS,
      async aim() {
        // A standby that is still starting would be timed for that, not for its takeover.
        for (const member of members) await waitFor(() => activeOf([member], 'server_up'), FIND_MS, 250);
        const active = await waitFor(() => activeOf(members, metric), FIND_MS, 250);
        if (!active) throw new Error(`no ${role} became active`);
        const standbys = members.filter((member) => member !== active);
        return { strike: () => harm(active), takenOver: () => activeOf(standbys, metric) };
      },
    }));

  const all = [
    ...atActive('connector', connectors, 'link_up'),
    ...atActive('dispatcher', dispatchers, 'dispatcher_active'),
    ...Object.entries({ worker, ...servers }).flatMap(([name, part]) =>
      Object.entries(HARMS).map(([how, harm]) => plain(`${how} ${name}`, () => harm(part))),
    ),
    ...(['cut', 'stall'] as const).flatMap((how) => [
      plain(`${how} link`, () => onWires(links, how)),
      plain(`${how} WAN`, () => onWires([network.edge.wan], how)),
    ]),
    {
      ...plain('fail CTI Manager over', () => {
        simulator.cucm.failCtiManager();
        return () => simulator.cucm.recoverCtiManager();
      }),
      opensGap: true,
    },
    {
      name: 'kill gateway',
      ms: between(random, 3000, 8000),
      async aim() {
        const loseUnsent = ledger.mark();
        await simulator.caughtUp(AbortSignal.timeout(FIND_MS));
        function strike(): Mend {
          const heal = onWires(links, 'cut');
          simulator.cucm.failCtiManager();
          loseUnsent();
          return () => (simulator.restartGateway(), heal());
        }
        return { strike };
      },
      opensGap: true,
    },
    plain(
      'kill both connectors, past the duplicate window',
      async () => {
        await Promise.all(connectors.map((part) => part.kill()));
        return () => Promise.all(connectors.map((part) => part.start()));
      },
      3 * DUPLICATE_WINDOW_MS,
    ),
  ];
  const named = (names: string[]) => all.filter(({ name }) => names.includes(name));
  return shuffled(random, isShort ? named(SHORT_RUN) : [...all, ...named(TWICE)]);
}
