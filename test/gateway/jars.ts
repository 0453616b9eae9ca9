/** The jars that the tests give the gateway: the API (ours, or Cisco's if JTAPI_JAR names it) and the scripted provider. */
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { copyFile, mkdir, mkdtemp, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { JAVAC_FLAGS, javaSources, SOURCE_DIR } from '../../infra/gateway/build.js';
import { findJars } from '../../infra/gateway/jars.js';
import { findJdk } from '../../infra/gateway/jdk.js';

export const HERE = dirname(fileURLToPath(import.meta.url));
export const CISCO_JAR = process.env.JTAPI_JAR ? (await findJars(process.env.JTAPI_JAR)).jtapi : undefined;

const ROOT = join(tmpdir(), `trunkline-test-gateway-${process.getuid?.() ?? ''}`);
// Builds are kept between runs, but not among the user's own.
process.env.TRUNKLINE_CACHE = join(ROOT, 'cache');

/** What nearly every request declares, written as one word in api/. */
const REFUSALS = ['InvalidState', 'MethodNotSupported', 'PrivilegeViolation', 'ResourceUnavailable']
  .map((name) => `${name}Exception`)
  .join(', ');

export async function jdkTool(name: string, args: string[]): Promise<string> {
  const tool = join(dirname((await (jdk ??= findJdk())).javac), name);
  return (await promisify(execFile)(tool, args, { maxBuffer: 2 ** 24 })).stdout;
}
let jdk: ReturnType<typeof findJdk> | undefined;

const sourcesIn = async (dir: string) => (await javaSources(dir)).map((name) => join(dir, name));

/** api/ has one file a package; Java wants one a type. */
async function writeApiSources(dir: string): Promise<void> {
  const packages = (await readdir(join(HERE, 'api'))).map((name) => name.replace(/\.txt$/, ''));
  const imports = [...packages, 'java.net'].map((name) => `import ${name}.*;\n`).join('');
  await mkdir(dir);
  for (const name of packages) {
    const text = await readFile(join(HERE, 'api', `${name}.txt`), 'utf8');
    for (const declaration of text.replace(/^\/\/.*\n/gm, '').split(/^(?=interface |class )/m)) {
      const source = `package ${name};\n${imports}public ${declaration.replaceAll('REFUSALS', REFUSALS)}`;
      await writeFile(join(dir, `${declaration.split(' ')[1]}.java`), source);
    }
  }
}

async function make(dir: string): Promise<void> {
  const [api, provider, gateway, lib] = ['api', 'provider', 'gateway', 'lib'].map((name) => join(dir, name));
  await mkdir(lib);
  await writeApiSources(join(dir, 'src'));
  await jdkTool('javac', [...JAVAC_FLAGS, '-d', api, ...(await sourcesIn(join(dir, 'src')))]);
  await jdkTool('jar', ['cf', join(dir, 'declared.jar'), '-C', api, '.']);
  const jtapi = join(lib, 'jtapi.jar');
  await copyFile(CISCO_JAR ?? join(dir, 'declared.jar'), jtapi);

  // This is where the gateway is held to no warnings. A user's newer JDK may have new ones, so their build is not.
  const strict = [...JAVAC_FLAGS, '-Xlint:all', '-Werror'];
  await jdkTool('javac', [...strict, '-cp', jtapi, '-d', gateway, ...(await sourcesIn(SOURCE_DIR))]);
  const sources = await sourcesIn(join(HERE, 'provider'));
  await jdkTool('javac', [...strict, '-cp', [jtapi, gateway].join(delimiter), '-d', provider, ...sources]);
  await jdkTool('jar', ['cf', join(lib, 'scripted.jar'), '-C', provider, '.']);
}

async function build() {
  const api = (await readdir(join(HERE, 'api'))).map((name) => join(HERE, 'api', name));
  const java = [...(await sourcesIn(join(HERE, 'provider'))), ...(await sourcesIn(SOURCE_DIR))];
  const hash = createHash('sha256');
  for (const file of [join(HERE, 'jars.ts'), ...api, ...java, ...(CISCO_JAR ? [CISCO_JAR] : [])]) {
    hash.update(await readFile(file));
  }
  const dir = join(ROOT, hash.digest('hex').slice(0, 16));
  if (!existsSync(dir)) {
    await mkdir(ROOT, { recursive: true, mode: 0o700 });
    const staging = await mkdtemp(`${dir}.`);
    try {
      await make(staging);
      // Another test file may have got there first.
      await rename(staging, dir).catch((error: unknown) => existsSync(dir) || Promise.reject(error));
    } finally {
      await rm(staging, { recursive: true, force: true });
    }
  }
  return { folder: join(dir, 'lib'), declared: join(dir, 'declared.jar') };
}

let built: ReturnType<typeof build> | undefined;
/** `folder` is for `cucm.jtapi`; `declared` is our declarations alone. Made once for each state of the sources. */
export const testJars = () => (built ??= build());
