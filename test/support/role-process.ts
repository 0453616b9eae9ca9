/** A role in a process of its own, for the chaos run and the benchmark. */
import { open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LOOPBACK } from '../../contract/config.js';
import { spawnChild, type Child } from '../../infra/child.js';
import { freePort } from '../../infra/ports.js';

/** These programs run compiled. */
export const MAIN = fileURLToPath(new URL('../../cli/main.js', import.meta.url));

export interface RoleOptions {
  dir: string;
  /** Names its configuration and its log. */
  name: string;
  args: string[];
  config: object;
  nodeFlags?: string[];
}

export interface RoleProcess {
  name: string;
  readonly child: Child;
  readonly isRunning: boolean;
  /** Does nothing if it runs. */
  start(): Promise<void>;
  /** The first series of that name, or nothing if the process does not answer. */
  metric(name: string): Promise<number | undefined>;
}

export async function startRole({ dir, name, args, config, nodeFlags = [] }: RoleOptions): Promise<RoleProcess> {
  const file = join(dir, `${name}.yaml`);
  await writeFile(file, JSON.stringify(config));
  const port = await freePort();
  const command = [...nodeFlags, MAIN, ...args, '--config', file, '--metrics-port', String(port)];
  let isRunning = false;

  async function run(): Promise<Child> {
    isRunning = true;
    const output = await open(join(dir, `${name}.log`), 'a');
    const started = await spawnChild(process.execPath, command, process.env, output.fd).finally(() => output.close());
    void started.exited.then(() => (isRunning = false));
    return started;
  }
  let child = await run();

  return {
    name,
    get child() {
      return child;
    },
    get isRunning() {
      return isRunning;
    },
    start: async () => void (isRunning || (child = await run())),
    async metric(series) {
      const text = await fetch(`http://${LOOPBACK}:${port}/metrics`, { signal: AbortSignal.timeout(3000) }).then(
        (response) => response.text(),
        () => '',
      );
      const line = text.split('\n').find((each) => each.startsWith(series));
      return line === undefined ? undefined : Number(line.split(' ').at(-1));
    },
  };
}
