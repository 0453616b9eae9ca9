import type { Command } from 'commander';
import { withConnection, type ConnectionFlags } from './connection.js';

export function registerAudit(program: Command): void {
  withConnection(program.command('audit'), 'the same; it always prints JSON')
    .description('print the record of commands, oldest first, one JSON object a line')
    .argument('[call-id]', "only this call's; the start of it will do")
    .action(async (callId: string | undefined, flags: ConnectionFlags) =>
      (await import('../site/look.js')).printAudit(callId, flags),
    );
}
