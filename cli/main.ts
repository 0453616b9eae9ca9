#!/usr/bin/env node
import { reportFailure } from './exit.js';
import { createProgram } from './program.js';

// The reader has gone, as with `trunkline tail | head`. Local engines end with this process.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  process.exit(error.code === 'EPIPE' ? undefined : reportFailure(error));
});

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error);
}
