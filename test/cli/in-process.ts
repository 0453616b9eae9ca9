/** The command line without the cost of a process. One command at a time, since it borrows the console. */
import { vi } from 'vitest';
import { reportFailure } from '../../cli/exit.js';
import { createProgram } from '../../cli/program.js';

async function capturing<T>(work: () => Promise<T>) {
  const output = { stdout: '', stderr: '' };
  const spies = [
    vi.spyOn(console, 'log').mockImplementation((text) => void (output.stdout += `${text}\n`)),
    vi.spyOn(console, 'error').mockImplementation((text) => void (output.stderr += `${text}\n`)),
  ];
  try {
    return { result: await work(), ...output };
  } finally {
    for (const spy of spies) spy.mockRestore();
    process.exitCode = undefined;
  }
}

const parse = (args: string[]) => createProgram().parseAsync(args, { from: 'user' });

/** Gives what it printed, or rejects with its error. */
export async function trunkline(...args: string[]): Promise<string> {
  return (await capturing(() => parse(args))).stdout;
}

/** Gives what a shell would see. */
export async function inShell(...args: string[]) {
  const { result: code, ...output } = await capturing(() =>
    parse(args).then(() => process.exitCode ?? 0, reportFailure),
  );
  return { code, ...output };
}

export const jsonLines = (text: string) => text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
