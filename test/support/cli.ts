/** The built command, in a process of its own. */
import { spawn } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { until } from './until.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export function startCli(args, { input = undefined, ...options } = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], options);
  // A command may end without reading its input.
  child.stdin.on('error', () => undefined).end(input);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const exited = new Promise((resolve) => child.on('close', (code) => resolve({ code, ...output })));
  // The exit code can be known before the last of the output has been read.
  let isClosed = false;
  child.on('close', () => (isClosed = true));
  return {
    child,
    output,
    exited,
    /** Waits for a pattern on either stream. */
    async printed(pattern) {
      const found = () => pattern.exec(output.stdout + output.stderr);
      await until(() => found() || isClosed, 80_000);
      if (!found()) throw new Error(`it ended without printing ${pattern}: ${output.stderr}`);
      return found();
    },
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return exited;
    },
  };
}

export const runCli = (args, options = {}) => startCli(args, options).exited;

/** JSON is YAML too. */
export async function writeConfig(dir, config) {
  const file = join(dir, 'trunkline.yaml');
  await writeFile(file, JSON.stringify(config, null, 2));
  return file;
}
