import { isIP } from 'node:net';
import { InvalidArgumentError, type Command } from 'commander';
import { messageOf, UserError } from '../../contract/errors.js';

type Renewal = typeof import('../../infra/certificate-renewal.js');

function parseHost(host: string): string {
  if (isIP(host) ? !host.includes('%') : /^[\w-]+(\.[\w-]+)*$/.test(host)) return host;
  throw new InvalidArgumentError('Expected a host name or an IP address, with no port.');
}

async function report(dir: string, step: (renewal: Renewal) => Promise<string>): Promise<void> {
  try {
    console.log(await step(await import('../../infra/certificate-renewal.js')));
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new UserError(`cannot change the certificates in ${dir}: ${messageOf(error)}`, { cause: error });
  }
}

export function registerCerts(program: Command): void {
  const certs = program.command('certs').description("replace the link's certificates and CA while it runs");
  const step = (name: string, description: string) =>
    certs.command(name).description(description).argument('[folder]', 'where `init` put the certificates', 'certs');

  step('renew', 'step 1: make a new CA and certificates, and trust both CAs')
    .option('--gateway-host <host>', "a name or address to add to the gateway's", parseHost)
    .action((dir: string, { gatewayHost }: { gatewayHost?: string }) =>
      report(dir, async ({ stageRenewal }) => {
        const hosts = await stageRenewal(dir, gatewayHost ? [gatewayHost] : []);
        return `A new set for ${hosts.join(', ')} is waiting, and ca.pem trusts both CAs.
Copy ca.pem to every gateway and connector host, then run \`trunkline certs switch\`.`;
      }),
    );

  step('switch', 'step 2: use the new certificates').action((dir: string) =>
    report(dir, async ({ switchToRenewal }) => {
      await switchToRenewal(dir);
      return `The new certificates are in place.
Copy gateway.pem and .key to the gateway's host, and connector.pem and .key to each connector's.
Then run \`trunkline certs retire\`.`;
    }),
  );

  step('retire', 'step 3: stop trusting the old CA').action((dir: string) =>
    report(dir, async ({ retireAuthorities }) => {
      const retired = await retireAuthorities(dir);
      if (retired.length === 0) return 'ca.pem holds no CA that is out of use.';
      return `Removed ${retired.join(', ')} from ca.pem. Copy it to every gateway and connector host.`;
    }),
  );
}
