import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { CONFIG_FILE, DEFAULT_SITE, LOOPBACK } from '../../contract/config.js';
import { messageOf, UserError } from '../../contract/errors.js';
import { SITE_NAME, SITE_NAME_RULE } from '../../contract/subjects.js';
import { printResult, type JsonFlag } from '../output.js';
import { parseHost } from './values.js';

const CERTS = 'certs';

interface InitOptions extends JsonFlag {
  dir?: string;
  site: string;
  gatewayHost: string;
}

export function newSiteOption(): Option {
  return new Option('--site <name>', "the site's name").default(DEFAULT_SITE).argParser((name) => {
    if (!SITE_NAME.test(name)) throw new InvalidArgumentError(`The rule: ${SITE_NAME_RULE}.`);
    return name;
  });
}

/** Loopback stays closed to other machines; any other name has to be reachable from them. */
function listenAddress(host: string): string {
  if (host === 'localhost') return LOOPBACK;
  if (host === '::1' || (isIP(host) === 4 && host.startsWith('127.'))) return host;
  return isIP(host) === 6 ? '::' : '0.0.0.0';
}

async function writeIfAbsent(file: string, text: string): Promise<void> {
  try {
    await writeFile(file, text, { flag: 'wx' });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return;
    throw new UserError(`cannot write ${file}: ${messageOf(error)}`, { cause: error });
  }
}

async function init(dir: string, { site, gatewayHost: host, json }: InitOptions): Promise<void> {
  const { ensureLinkCertificates, linkCertificatePaths } = await import('../../infra/certificates.js');
  const { editorSchemaText, SCHEMA_FILE } = await import('../../formats/config-schema.js');
  const { configTemplate } = await import('../../formats/config-template.js');

  const file = join(dir, CONFIG_FILE);
  if (existsSync(file))
    throw new UserError(`${file} already exists and was left alone. Edit it, or name another folder.`);
  const certs = join(dir, CERTS);
  const kept = existsSync(linkCertificatePaths(certs).ca);
  await ensureLinkCertificates(certs, [host]);
  await writeIfAbsent(join(certs, '.gitignore'), '*.key\n');
  await writeIfAbsent(join(dir, SCHEMA_FILE), editorSchemaText());
  await writeIfAbsent(
    file,
    configTemplate(site, { host, listen: listenAddress(host), ...linkCertificatePaths(CERTS) }),
  );

  const text = `Wrote ${file} for site ${site}, and ${kept ? 'kept' : 'made'} the link's certificates in ${certs}.

Next${dir === '.' ? '' : `, in ${dir}`}:
  1. For a real cluster, fill in the cucm section of ${CONFIG_FILE}.
  2. Run \`trunkline config check\`.
  3. Run \`trunkline gateway\` (or \`trunkline simulator\`), \`trunkline connector\` and \`trunkline worker\`.

Only the gateway's host needs gateway.key, and only the connector's needs connector.key.`;
  printResult({ json }, { file, site, certs, keptCertificates: kept }, text);
}

export function registerInit(program: Command): void {
  program
    .command('init')
    .description(`write a commented ${CONFIG_FILE} and the link's certificates`)
    .argument('[folder]', 'where to write them', '.')
    .option('--dir <folder>', 'the same, as an option')
    .addOption(newSiteOption())
    .option(
      '--gateway-host <host>',
      'the name or address at which the connector dials the gateway',
      parseHost,
      LOOPBACK,
    )
    .option('--json', 'print what was written as one line of JSON')
    .action((folder: string, options: InitOptions) => init(options.dir ?? folder, options));
}
