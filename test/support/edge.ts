/** A core and its edge servers on loopback, run from the files in infra/nats as they are. */
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { LOOPBACK } from '../../contract/config.js';
import { ensureLinkCertificates } from '../../infra/certificates.js';
import { launch } from '../../infra/engine.js';
import { findEngine } from '../../infra/find-engine.js';
import { startProxy, type Proxy } from './proxy.js';
import { quietLog as log } from './quiet-log.js';
import { sparePort } from './spare-port.js';

/** The sites that core.conf names. Each one's JetStream domain, and so its `edgeDomain`, is its name. */
export type Site = 'hq' | 'branch';
export type User = 'connector' | 'worker' | 'commander' | 'subscriber';

export interface NatsSection {
  servers: string[];
  name: string;
  user: string;
  password: string;
  tls: { ca: string };
}

export interface Server {
  /** Changes at each `start`. */
  readonly pid: number;
  port: number;
  /** SIGKILL. */
  kill(): Promise<void>;
  /** On the same ports and data. Does nothing if it runs. */
  start(): Promise<void>;
  stop(): Promise<void>;
  /** The `nats` section of a configuration. `port` is that of a proxy in front of this server. */
  nats(user: User, port?: number): NatsSection;
  /** What it has logged since its last start. */
  output(): Promise<string>;
}

export interface EdgeServer extends Server {
  site: Site;
  /** Carries its leaf connection. */
  wan: Proxy;
  /** Resolves once it has a connection to the core. */
  linked(): Promise<void>;
}

export interface Network {
  core: Server;
  /** Site `hq`. */
  edge: EdgeServer;
  /** Site `branch`, if it was asked for. */
  branch?: EdgeServer;
  /** Starts one more edge server and does not wait for its link. The options are for giving it wrong credentials. */
  addEdge(site: Site, options?: { loginOf?: Site; password?: string; ca?: string }): Promise<EdgeServer>;
  stop(): Promise<void>;
}

const LINK_WAIT_MS = 30_000;

// This file also runs compiled, from a folder that is one deeper.
const CONF_DIR = ['../../infra/nats/', '../../../infra/nats/']
  .map((path) => fileURLToPath(new URL(path, import.meta.url)))
  .find((dir) => existsSync(join(dir, 'core.conf')))!;

const newPassword = () => `p${randomBytes(16).toString('hex')}`;

function signatureOf(user: User, server: string): string {
  if (user === 'connector') return server;
  return user === 'commander' && server !== 'core' ? `${user}.${server}` : user;
}

export async function startNetwork(options: { dataDir: string; branch?: boolean }): Promise<Network> {
  const { dataDir } = options;
  const program = await findEngine('nats');
  const { ca, gateway: identity } = await ensureLinkCertificates(join(dataDir, 'nats-certs'));
  const stops: (() => Promise<void>)[] = [];

  async function startServer(name: string, conf: string, variables: Record<string, string>): Promise<Server> {
    const dir = join(dataDir, `nats-${name}-${stops.length}`);
    const port = await sparePort();
    const users: User[] = ['connector', 'worker', 'commander', 'subscriber'];
    const passwords = Object.fromEntries(users.map((user) => [`${user.toUpperCase()}_PASSWORD`, newPassword()]));
    const env = {
      NATS_LISTEN: `${LOOPBACK}:${port}`,
      NATS_STORE: dir,
      NATS_CERT: identity.cert,
      NATS_KEY: identity.key,
      ...passwords,
      ...variables,
    };
    const ready = (output: string) => (output.includes('Server is ready') ? {} : undefined);
    const prepare = async () => ({ args: ['--config', join(CONF_DIR, conf)], env, ready });
    let isRunning = false;
    async function run() {
      const started = await launch({ name: `NATS ${name}`, program, dir, prepare }, { dataDir, log });
      isRunning = true;
      void started.exited.then(() => (isRunning = false));
      return started;
    }
    let child = await run();
    stops.push(() => child.stop());
    return {
      get pid() {
        return child.pid;
      },
      port,
      async kill() {
        if (isRunning) process.kill(child.pid, 'SIGKILL');
        await child.exited;
      },
      start: async () => void (isRunning || (child = await run())),
      stop: () => child.stop(),
      nats: (user, through = port) => ({
        servers: [`tls://${LOOPBACK}:${through}`],
        name: signatureOf(user, name),
        user,
        password: passwords[`${user.toUpperCase()}_PASSWORD`]!,
        tls: { ca },
      }),
      output: () => readFile(join(dir, 'server.log'), 'utf8'),
    };
  }

  const leafPort = await sparePort();
  const leafPasswords = { hq: newPassword(), branch: newPassword() };

  const addEdge: Network['addEdge'] = async (site, given = {}) => {
    const { loginOf = site, password = leafPasswords[loginOf] } = given;
    const wan = await startProxy(leafPort);
    stops.push(wan.close);
    const server = await startServer(site, 'edge.conf', {
      SITE: site,
      NATS_CA: given.ca ?? ca,
      CORE_URL: `tls://${loginOf}:${password}@${LOOPBACK}:${wan.port}`,
    });
    async function linked(): Promise<void> {
      for (const deadline = Date.now() + LINK_WAIT_MS; Date.now() < deadline; await sleep(25)) {
        // The server names the two JetStream domains when the core has accepted it.
        const output = await server.output();
        if (output.lastIndexOf('JetStream using domains') > output.lastIndexOf('Leafnode connection closed')) return;
      }
      throw new Error(`the edge server of ${site} did not reach the core:\n${await server.output()}`);
    }
    return Object.assign(server, { site, wan, linked });
  };

  async function stop(): Promise<void> {
    await Promise.all(stops.splice(0).map((end) => end()));
  }
  try {
    const core = await startServer('core', 'core.conf', {
      NATS_LEAF_LISTEN: `${LOOPBACK}:${leafPort}`,
      HQ_PASSWORD: leafPasswords.hq,
      BRANCH_PASSWORD: leafPasswords.branch,
    });
    const edge = await addEdge('hq');
    const branch = options.branch ? await addEdge('branch') : undefined;
    await Promise.all([edge.linked(), branch?.linked()]);
    return { core, edge, branch, addEdge, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
