import { Command } from 'commander';
import { vi } from 'vitest';
import { registerConfig } from '../../cli/commands/config.js';
import { registerInit } from '../../cli/commands/init.js';

/** Runs `init` or `config` in this process. Gives what it printed, or rejects with its error. */
export async function trunkline(...args: string[]): Promise<string> {
  const program = new Command().exitOverride().configureOutput({ writeErr() {} });
  registerInit(program);
  registerConfig(program);
  const print = vi.spyOn(console, 'log').mockImplementation(() => {});
  try {
    await program.parseAsync(args, { from: 'user' });
    return print.mock.calls.map(([text]) => `${text}\n`).join('');
  } finally {
    print.mockRestore();
  }
}
