import type { Command } from 'commander';
import { withConnection, type ConnectionFlags } from './connection.js';

export function registerStuck(program: Command): void {
  const stuck = program
    .command('stuck')
    .description('see and retry the events that could not be given to their actors');
  const command = (name: 'list' | 'retry' | 'drop', description: string) =>
    withConnection(stuck.command(name, { isDefault: name === 'list' }), 'one JSON object a line, with the event')
      .description(description)
      .argument('[call-id]', "only this call's; the start of it will do")
      .action(async (callId: string | undefined, flags: ConnectionFlags) =>
        (await import('../stuck.js')).stuck(name, callId, flags),
      );

  command('list', 'list them, oldest first');
  command('retry', 'give them to their actors, and remove those that are taken');
  command('drop', 'remove them from the list; they stay in the event stream');
}
