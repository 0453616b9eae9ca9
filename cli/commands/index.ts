import type { Command } from 'commander';
import { registerReplay } from './replay.js';
import { registerConfig } from './config.js';
import { registerInit } from './init.js';
import { registerSimulator } from './simulator.js';

/**
 * In the order of the help text. Each module only declares its flags and imports the work inside
 * its action, so that `replay` does not pay for loading the Temporal SDK.
 */
export const COMMANDS: ((program: Command) => void)[] = [
  registerReplay,
  registerSimulator,
  registerInit,
  registerConfig,
];
