import type { Command } from 'commander';
import type { DoctorFlags } from '../doctor/run.js';

export function registerDoctor(program: Command): void {
  program
    .command('doctor')
    .description('check Java, CUCM, certificates, NATS and Temporal, and say how to mend what is wrong')
    .option('--config <file>', 'the configuration (default: TRUNKLINE_CONFIG, then trunkline.yaml)')
    .option('--site <name>', 'check only this site')
    .option('--json', 'print the findings as one line of JSON')
    .action(async (flags: DoctorFlags) => (await import('../doctor/run.js')).doctor(flags));
}
