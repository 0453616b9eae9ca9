import type { Command } from 'commander';

interface AuditFlags {
  config?: string;
  site?: string;
}

export function registerAudit(program: Command): void {
  program
    .command('audit')
    .description('print the record of commands, oldest first, one JSON object a line')
    .argument('[call-id]', "only this call's")
    .option('--config <file>', 'the configuration (default: $TRUNKLINE_CONFIG, then ./trunkline.yaml)')
    .option('--site <name>', 'the site, if the configuration has several')
    .action(printAudit);
}

async function printAudit(callId: string | undefined, flags: AuditFlags): Promise<void> {
  const { loadConfig, pickSite } = await import('../../formats/config.js');
  const { connectNats } = await import('../../bus/connection.js');
  const { auditRecords } = await import('../../bus/audit.js');
  const config = await loadConfig(flags.config, { ignore: ['cucm', 'link', 'temporal', 'http', 'webhooks'] });
  const { name } = pickSite(config, flags.site);
  const bus = await connectNats(config.nats);
  try {
    for await (const record of auditRecords(bus, name)) {
      if (callId === undefined || record.args?.callId === callId) console.log(JSON.stringify(record));
    }
  } finally {
    await bus.close();
  }
}
