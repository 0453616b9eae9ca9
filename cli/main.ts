#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { TrunklineError, UserError } from '../contract/errors.js';
import { COMMANDS } from './commands/index.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const program = new Command('trunkline')
  .description('Cisco Unified CM calls as NATS events and durable Temporal actors')
  .version(version)
  .showHelpAfterError('Add --help for the usage.');
for (const register of COMMANDS) register(program);

// The reader has gone, as with `trunkline replay … | head`. Local engines end with this process.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

try {
  await program.parseAsync();
} catch (error) {
  const expected = error instanceof UserError || error instanceof TrunklineError;
  console.error(expected ? `trunkline: ${error.message}` : error);
  process.exitCode = 1;
}
