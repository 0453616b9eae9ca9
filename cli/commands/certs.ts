import type { Command } from 'commander';
import { messageOf, UserError } from '../../contract/errors.js';
import { printResult, type JsonFlag } from '../output.js';
import { parseHost } from './values.js';

type Renewal = typeof import('../../infra/certificate-renewal.js');

async function report(
  dir: string,
  flags: JsonFlag,
  step: (renewal: Renewal) => Promise<{ text: string }>,
): Promise<void> {
  try {
    const { text, ...result } = await step(await import('../../infra/certificate-renewal.js'));
    printResult(flags, { folder: dir, ...result }, text);
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new UserError(`cannot change the certificates in ${dir}: ${messageOf(error)}`, { cause: error });
  }
}

export function registerCerts(program: Command): void {
  const certs = program.command('certs').description("replace the link's certificates and CA while it runs");
  const step = (name: string, description: string) =>
    certs
      .command(name)
      .description(description)
      .argument('[folder]', 'where `init` put the certificates', 'certs')
      .option('--json', 'print the result as one line of JSON');

  step('renew', 'step 1: make a new CA and certificates, and trust both CAs')
    .option('--gateway-host <host>', "a name or address to add to the gateway's", parseHost)
    .action((dir: string, { gatewayHost, json }: JsonFlag & { gatewayHost?: string }) =>
      report(dir, { json }, async ({ stageRenewal }) => {
        const hosts = await stageRenewal(dir, gatewayHost ? [gatewayHost] : []);
        const text = `A new set for ${hosts.join(', ')} is waiting, and ca.pem trusts both CAs.
Copy ca.pem to every gateway and connector host, then run \`trunkline certs switch\`.`;
        return { hosts, text };
      }),
    );

  step('switch', 'step 2: use the new certificates').action((dir: string, flags: JsonFlag) =>
    report(dir, flags, async ({ switchToRenewal }) => {
      await switchToRenewal(dir);
      const text = `The new certificates are in place.
Copy gateway.pem and .key to the gateway's host, and connector.pem and .key to each connector's.
Then run \`trunkline certs retire\`.`;
      return { switched: true, text };
    }),
  );

  step('retire', 'step 3: stop trusting the old CA').action((dir: string, flags: JsonFlag) =>
    report(dir, flags, async ({ retireAuthorities }) => {
      const retired = await retireAuthorities(dir);
      if (retired.length === 0) return { retired, text: 'ca.pem holds no CA that is out of use.' };
      const text = `Removed ${retired.join(', ')} from ca.pem. Copy it to every gateway and connector host.`;
      return { retired, text };
    }),
  );
}
