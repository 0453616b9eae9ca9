/** A whole deployment on loopback, with a proxy on every connection between its parts. */
import { join } from 'node:path';
import { nanos } from 'nats';
import { connectNats } from '../../bus/connection.js';
import { streamsOf } from '../../bus/stored.js';
import type { Cleanups } from '../../cli/run.js';
import { LOOPBACK } from '../../contract/config.js';
import { eventStream } from '../../contract/subjects.js';
import { ensureLinkCertificates, readLinkCredentials } from '../../infra/certificates.js';
import { startTemporal } from '../../infra/temporal.js';
import { startSimulator } from '../../simulator/index.js';
import { startNetwork } from '../support/edge.js';
import { startProxy, type Proxy } from '../support/proxy.js';
import { quietLog as log } from '../support/quiet-log.js';
import { startRole, type RoleProcess } from '../support/role-process.js';
import { sparePort } from '../support/spare-port.js';
import { waitFor } from '../support/wait-for.js';
import { Ledger } from './ledger.js';

export const SITE = 'hq';
/** Shortened from two minutes, as an operator may, so that several outages outlast it. */
export const DUPLICATE_WINDOW_MS = 5000;
const START_MS = 90_000;

/** A process, and the proxies through which it reaches others or is reached. */
export interface Part {
  pid(): number;
  kill(): Promise<void>;
  start(): Promise<void>;
  wires: Proxy[];
}
export type RolePart = Part & { process: RoleProcess };
export type System = Awaited<ReturnType<typeof startSystem>>;

/** The member whose metric is 1. */
export async function activeOf(members: RolePart[], metric: string): Promise<RolePart | undefined> {
  const values = await Promise.all(members.map(({ process }) => process.metric(`trunkline_${metric}`)));
  return members[values.indexOf(1)];
}

async function kill({ pid, exited }: { pid: number; exited: Promise<unknown> }): Promise<void> {
  process.kill(pid, 'SIGKILL');
  await exited;
}

export async function startSystem(dir: string, cleanups: Cleanups, connectorFlags: string[]) {
  const ledger = new Ledger();
  let keepLedger = () => {};
  const certificates = await ensureLinkCertificates(join(dir, 'certs'));
  const simulator = await startSimulator({
    site: SITE,
    credentials: await readLinkCredentials(certificates, 'gateway'),
    log,
    afterChange: () => keepLedger(),
  });
  keepLedger = () => ledger.note(simulator.cucm.calls(), simulator.cucm.inService);
  cleanups.add(() => simulator.close());
  const network = await startNetwork({ dataDir: dir });
  cleanups.add(() => network.stop());
  let temporal = await startTemporal({ dataDir: dir, port: await sparePort(), ui: false, log });
  cleanups.add(() => temporal.stop());

  const toward = { gateway: [] as Proxy[], edge: [] as Proxy[], core: [] as Proxy[], temporal: [] as Proxy[] };
  async function wire(to: keyof typeof toward, port: number): Promise<Proxy> {
    const proxy = await startProxy(port);
    cleanups.add(() => proxy.close());
    toward[to].push(proxy);
    return proxy;
  }

  async function role(name: string, args: string[], config: object, wires: Proxy[], nodeFlags?: string[]) {
    const process = await startRole({ dir, name, args, config, nodeFlags });
    cleanups.add(() => process.child.stop());
    const { start } = process;
    return { process, wires, start, pid: () => process.child.pid, kill: () => kill(process.child) } satisfies RolePart;
  }

  async function connector(name: string): Promise<RolePart> {
    const [link, nats] = [await wire('gateway', simulator.port), await wire('edge', network.edge.port)];
    const sites = { [SITE]: { edgeDomain: SITE, link: { ...certificates, port: link.port } } };
    const config = { nats: network.edge.nats('connector', nats.port), sites };
    return role(name, ['connector'], config, [link, nats], connectorFlags);
  }

  async function inCore(name: string, ...args: string[]): Promise<RolePart> {
    const [nats, engine] = [await wire('core', network.core.port), await wire('temporal', temporal.port)];
    const config = {
      nats: network.core.nats('worker', nats.port),
      temporal: { address: `${LOOPBACK}:${engine.port}` },
      sites: { [SITE]: { edgeDomain: SITE } },
    };
    return role(name, args, config, [nats, engine]);
  }

  const connectors = [await connector('connector-1'), await connector('connector-2')];
  const dispatchers = [await inCore('dispatcher-1', 'dispatcher'), await inCore('dispatcher-2', 'dispatcher')];
  const worker = await inCore('worker', 'worker', '--no-dispatcher');
  const isUp = async () =>
    (await activeOf(connectors, 'provider_in_service')) &&
    (await activeOf(dispatchers, 'dispatcher_active')) &&
    (await activeOf([worker], 'server_up'));
  if (!(await waitFor(isUp, START_MS, 500))) throw new Error(`the roles did not start; their logs are in ${dir}`);

  const admin = await connectNats(network.edge.nats('connector'));
  await (await streamsOf(admin)).update(eventStream(SITE), { duplicate_window: nanos(DUPLICATE_WINDOW_MS) });
  await admin.close();

  const { core, edge } = network;
  const servers = {
    'edge NATS': { pid: () => edge.pid, kill: edge.kill, start: edge.start, wires: [...toward.edge, edge.wan] },
    'core NATS': { pid: () => core.pid, kill: core.kill, start: core.start, wires: [...toward.core, edge.wan] },
    Temporal: {
      pid: () => temporal.pid,
      kill: () => kill(temporal),
      start: async () => void (temporal = await startTemporal({ dataDir: dir, port: temporal.port, ui: false, log })),
      wires: toward.temporal,
    },
  } satisfies Record<string, Part>;

  const links = toward.gateway;
  return { simulator, ledger, network, temporal: temporal.address, connectors, dispatchers, worker, servers, links };
}
