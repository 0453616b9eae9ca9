import { InvalidArgumentError, type Command } from 'commander';

export interface ReplayFlags {
  json?: boolean;
  state?: boolean;
  year?: number;
  rules?: boolean;
  config?: string;
  site?: string;
}

function parseYear(text: string): number {
  if (!/^(19[7-9]|2\d\d)\d$/.test(text)) throw new InvalidArgumentError('Give a year such as 2026.');
  return Number(text);
}

export function registerReplay(program: Command): void {
  program
    .command('replay')
    .description('run captures or Cisco trace logs through the call model, with no server')
    .argument('<file...>', 'captures (JSON Lines) or CiscoJtapiNN.log files, read as one stream')
    .option('--json', 'print one CloudEvent a line')
    .option('--state', 'end with the calls that are still live')
    .option('--year <year>', 'the year of a trace log, which gives none (default: 2000)', parseYear)
    .option('--rules', "show which of the configuration's rules would fire")
    .option('--config <file>', 'for --rules (default: $TRUNKLINE_CONFIG, then ./trunkline.yaml)')
    .option('--site <name>', 'for --rules, if the configuration has several sites')
    .action(async (files: string[], flags: ReplayFlags) => (await import('../replay.js')).replay(files, flags));
}
