import { Option, type Command } from 'commander';
import { CONFIG_FILE, CONFIG_PARTS, type ConfigPart } from '../../contract/config.js';
import { newSiteOption } from './init.js';

async function check(path: string | undefined, ignore?: ConfigPart[]): Promise<void> {
  const { mistakesError, readConfig } = await import('../../formats/config.js');
  const { checkFiles } = await import('../../formats/config-files.js');
  const { checkLinkCertificates } = await import('../../infra/certificate-check.js');

  const { file, config, mistakes, files } = await readConfig(path, { ignore });
  mistakes.push(...(await checkFiles(files)));
  const reported = new Set(mistakes.map(({ field }) => field));
  const sites = Object.entries(config?.sites ?? {});
  for (const [name, { link }] of sites) {
    for (const { setting, problem } of link ? await checkLinkCertificates(link) : []) {
      const place = files.find(({ field }) => field === `sites.${name}.${setting}`);
      if (place && !reported.has(place.field)) mistakes.push({ ...place, message: problem });
    }
  }
  if (mistakes.length > 0) throw mistakesError(file, mistakes);
  console.log(`${file} is valid. Sites: ${sites.map(([name]) => name).join(', ') || 'none'}.`);
}

export function registerConfig(program: Command): void {
  const config = program.command('config').description('check a configuration, or make one from a jtapi.ini');

  config
    .command('check')
    .description('report every mistake in the configuration and the files that it names')
    .argument('[file]', `default: $TRUNKLINE_CONFIG, then ./${CONFIG_FILE}`)
    .option('-c, --config <file>', 'the same, as an option')
    .addOption(new Option('--ignore <part...>', 'parts that this host does not use').choices(CONFIG_PARTS))
    .action((file: string | undefined, options: { config?: string; ignore?: ConfigPart[] }) =>
      check(file ?? options.config, options.ignore),
    );

  config
    .command('schema')
    .description('print the JSON Schema, for editors')
    .action(async () => {
      const { editorSchemaText } = await import('../../formats/config-schema.js');
      console.log(editorSchemaText().trimEnd());
    });

  config
    .command('import')
    .description("print the configuration that matches Cisco's jtapi.ini, without its secrets")
    .argument('<jtapi.ini>')
    .addOption(newSiteOption())
    .action(async (file: string, { site }: { site: string }) => {
      const { readText } = await import('../../formats/text.js');
      const { importJtapiIni } = await import('../../formats/jtapi-ini.js');
      console.log(importJtapiIni(await readText(file), file, site).trimEnd());
    });
}
