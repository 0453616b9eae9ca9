import { Option, type Command } from 'commander';
import { CONFIG_FILE, CONFIG_PARTS, type ConfigPart } from '../../contract/config.js';
import { printResult, type JsonFlag } from '../output.js';
import { newSiteOption } from './init.js';

interface CheckFlags extends JsonFlag {
  config?: string;
  ignore?: ConfigPart[];
}

async function check(path: string | undefined, flags: CheckFlags): Promise<void> {
  const { mistakesError, readConfig } = await import('../../formats/config.js');
  const { checkFiles } = await import('../../formats/config-files.js');
  const { checkLinkCertificates } = await import('../../infra/certificate-check.js');

  const { file, config, mistakes, files } = await readConfig(path, { ignore: flags.ignore });
  mistakes.push(...(await checkFiles(files)));
  const reported = new Set(mistakes.map(({ field }) => field));
  const sites = Object.entries(config?.sites ?? {});
  for (const [name, { link }] of sites) {
    for (const { setting, problem } of link ? await checkLinkCertificates(link) : []) {
      const place = files.find(({ field }) => field === `sites.${name}.${setting}`);
      if (place && !reported.has(place.field)) mistakes.push({ ...place, message: problem });
    }
  }
  const names = sites.map(([name]) => name);
  const ok = mistakes.length === 0;
  const result = {
    ok,
    file,
    sites: names,
    mistakes: mistakes.map(({ line, field, message }) => ({ line, field, message })),
  };
  if (ok || flags.json) printResult(flags, result, `${file} is valid. Sites: ${names.join(', ') || 'none'}.`);
  if (!ok) throw mistakesError(file, mistakes);
}

export function registerConfig(program: Command): void {
  const config = program.command('config').description('check a configuration, or make one from a jtapi.ini');

  config
    .command('check')
    .description('report every mistake in the configuration and the files that it names')
    .argument('[file]', `default: $TRUNKLINE_CONFIG, then ./${CONFIG_FILE}`)
    .option('-c, --config <file>', 'the same, as an option')
    .addOption(new Option('--ignore <part...>', 'parts that this host does not use').choices(CONFIG_PARTS))
    .option('--json', 'print the findings as one line of JSON')
    .action((file: string | undefined, flags: CheckFlags) => check(file ?? flags.config, flags));

  config
    .command('schema')
    .description('print the JSON Schema, for editors')
    .option('--json', 'the same; it always prints JSON')
    .action(async () => {
      const { editorSchemaText } = await import('../../formats/config-schema.js');
      console.log(editorSchemaText().trimEnd());
    });

  config
    .command('import')
    .description("print the configuration that matches Cisco's jtapi.ini, without its secrets")
    .argument('<jtapi.ini>')
    .addOption(newSiteOption())
    .option('--json', 'print it as JSON, without the comments')
    .action(async (file: string, flags: JsonFlag & { site: string }) => {
      const { readText } = await import('../../formats/text.js');
      const { importJtapiIni } = await import('../../formats/jtapi-ini.js');
      const { parse } = await import('yaml');
      const text = importJtapiIni(await readText(file), file, flags.site);
      printResult(flags, parse(text), text.trimEnd());
    });
}
