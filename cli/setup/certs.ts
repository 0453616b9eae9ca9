/** The three steps of a renewal, each of which says what to do next. */
import { messageOf, UserError } from '../../contract/errors.js';
import { retireAuthorities, stageRenewal, switchToRenewal } from '../../infra/certificate-renewal.js';
import type { RenewFlags } from '../commands/certs.js';
import { printResult, type JsonFlag } from '../output.js';

const cannotChange = (folder: string) => (cause: unknown) => {
  if (!(cause instanceof Error && 'syscall' in cause)) throw cause;
  throw new UserError(`cannot change the certificates in ${folder}: ${messageOf(cause)}`, { cause });
};

export async function renewCerts(folder: string, flags: RenewFlags): Promise<void> {
  const hosts = await stageRenewal(folder, flags.gatewayHost ? [flags.gatewayHost] : []).catch(cannotChange(folder));
  const text = `A new set for ${hosts.join(', ')} is waiting, and ca.pem trusts both CAs.
Copy ca.pem to every gateway and connector host, then run \`trunkline certs switch\`.`;
  printResult(flags, { folder, hosts }, text);
}

export async function switchCerts(folder: string, flags: JsonFlag): Promise<void> {
  await switchToRenewal(folder).catch(cannotChange(folder));
  const text = `The new certificates are in place.
Copy gateway.pem and .key to the gateway's host, and connector.pem and .key to each connector's.
Then run \`trunkline certs retire\`.`;
  printResult(flags, { folder, switched: true }, text);
}

export async function retireCerts(folder: string, flags: JsonFlag): Promise<void> {
  const retired = await retireAuthorities(folder).catch(cannotChange(folder));
  const text =
    retired.length === 0
      ? 'ca.pem holds no CA that is out of use.'
      : `Removed ${retired.join(', ')} from ca.pem. Copy it to every gateway and connector host.`;
  printResult(flags, { folder, retired }, text);
}
