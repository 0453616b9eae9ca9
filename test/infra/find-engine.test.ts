import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { zipSync } from 'fflate';
import { expect, it, onTestFinished } from 'vitest';
import { ENGINES, PLATFORM, type EngineRelease } from '../../infra/engine-releases.js';
import { findEngine } from '../../infra/find-engine.js';
import { scratchDir } from '../support/scratch.js';

const sha256 = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest('hex');
const hasPip = spawnSync('python3', ['-m', 'pip', '--version']).status === 0;

/** A made-up engine. pip sees only a local folder and the vendor is a loopback server, both empty at first. */
async function setUp() {
  const dir = await scratchDir();
  const files = new Map<string, Buffer | string>();
  const vendor = createServer(({ url = '' }, response) => {
    response.writeHead(files.has(url) ? 200 : 404, { connection: 'close' }).end(files.get(url));
  });
  await once(vendor.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void vendor.close());
  const release: EngineRelease = {
    ...ENGINES.nats,
    program: 'toy',
    version: '1.0',
    wheel: { project: 'toy-bin', builds: {} },
    vendor: {
      url: `http://127.0.0.1:${(vendor.address() as AddressInfo).port}`,
      checksums: 'SUMS',
      archive: () => ({ name: 'toy-1.0', folder: 'toy-1.0/' }),
    },
  };
  const env = {
    ...process.env,
    TRUNKLINE_NATS_SERVER: '',
    TRUNKLINE_CACHE: dir,
    PIP_NO_INDEX: '1',
    PIP_FIND_LINKS: dir,
  };

  async function program(folder: string): Promise<string> {
    await mkdir(join(dir, folder));
    await writeFile(join(dir, folder, 'toy'), folder, { mode: 0o755 });
    return join(dir, folder, 'toy');
  }
  async function publishArchive(hash?: string) {
    await program('toy-1.0');
    execFileSync('tar', ['-czf', 'archive', 'toy-1.0'], { cwd: dir });
    const archive = await readFile(join(dir, 'archive'));
    files.set('/toy-1.0.tar.gz', archive);
    files.set('/SUMS', `0000  toy-1.0.zip\n${hash ?? sha256(archive)}  toy-1.0.tar.gz\n`);
  }
  async function publishWheel(hash?: string) {
    const wheel = zipSync({
      'toy_bin-1.0.data/scripts/toy': Buffer.from('from the wheel'),
      'toy_bin-1.0.dist-info/METADATA': Buffer.from('Metadata-Version: 2.1\nName: toy-bin\nVersion: 1.0\n'),
      'toy_bin-1.0.dist-info/WHEEL': Buffer.from('Wheel-Version: 1.0\n'),
    });
    await writeFile(join(dir, 'toy_bin-1.0-py3-none-win_amd64.whl'), wheel);
    release.wheel.builds[PLATFORM] = { tag: 'win_amd64', sha256: hash ?? sha256(wheel) };
  }
  return { release, env, files, program, publishArchive, publishWheel };
}

it('prefers the setting, then the variable, then PATH', async () => {
  const { release, env, program } = await setUp();
  const [setting, variable, onPath] = [await program('a'), await program('b'), await program('c')];
  const both = { ...env, PATH: dirname(onPath), TRUNKLINE_NATS_SERVER: variable };
  expect(await findEngine(release, { env: both, binary: setting })).toBe(setting);
  expect(await findEngine(release, { env: both })).toBe(variable);
  expect(await findEngine(release, { env: { ...env, PATH: dirname(onPath) } })).toBe(onPath);
  await expect(findEngine(release, { env: both, binary: dirname(setting) })).rejects.toThrow(/^nats\.binary names/);
});

it.skipIf(!hasPip)('takes the wheel before the vendor', async () => {
  const { release, env, publishWheel, publishArchive } = await setUp();
  await Promise.all([publishWheel(), publishArchive()]);
  expect(await readFile(await findEngine(release, { env }), 'utf8')).toBe('from the wheel');
});

it("installs the vendor's archive for two callers at once, and then uses the cache", async () => {
  const { release, env, files, publishArchive } = await setUp();
  await publishArchive();
  const [first, second] = await Promise.all([findEngine(release, { env }), findEngine(release, { env })]);
  expect(second).toBe(first);
  expect(await readFile(first, 'utf8')).toBe('toy-1.0');
  expect(await readdir(dirname(first))).toEqual(['toy']);
  files.clear();
  expect(await findEngine(release, { env })).toBe(first);
});

it.skipIf(!hasPip)('uses nothing whose hash is wrong', async () => {
  const { release, env, publishWheel, publishArchive } = await setUp();
  await Promise.all([publishWheel('0123'), publishArchive('4567')]);
  await expect(findEngine(release, { env })).rejects.toThrow(/whl was not used.*0123\n.*gz was not used.*4567/);
});

it('says why each way failed and what to install', async () => {
  const { release, env, publishWheel } = await setUp();
  await publishWheel();
  await expect(findEngine(release, { env: { ...env, PATH: env.TRUNKLINE_CACHE } })).rejects.toThrow(
    /pip is not installed\n.*SUMS: HTTP 404\nInstall toy 1\.0 .*\n.*TRUNKLINE_NATS_SERVER/,
  );
});
