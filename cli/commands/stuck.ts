import type { Command } from 'commander';

export interface StuckFlags {
  config?: string;
  site?: string;
  json?: boolean;
}

export function registerStuck(program: Command): void {
  const stuck = program
    .command('stuck')
    .description('see and retry the events that could not be given to their actors');
  const command = (name: 'list' | 'retry' | 'drop', description: string) =>
    stuck
      .command(name, { isDefault: name === 'list' })
      .description(description)
      .argument('[call-id]', "only this call's")
      .option('--config <file>', 'the configuration (default: $TRUNKLINE_CONFIG, then ./trunkline.yaml)')
      .option('--site <name>', 'the site, if the configuration has several')
      .action(async (callId: string | undefined, flags: StuckFlags) =>
        (await import('../stuck.js')).stuck(name, callId, flags),
      );

  command('list', 'list them, oldest first').option('--json', 'one JSON object a line, with the event');
  command('retry', 'give them to their actors, and remove those that are taken');
  command('drop', 'remove them from the list; they stay in the event stream');
}
