import { appendFile, copyFile, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { scratchDir } from '../support/scratch.js';
import { trunkline } from './in-process.js';

const inRepository = (path: string) => readFile(new URL(`../../${path}`, import.meta.url), 'utf8');

async function initialised() {
  const dir = await scratchDir();
  await trunkline('init', dir);
  return { dir, file: join(dir, 'trunkline.yaml') };
}

it('reports a missing file along with the other mistakes', async () => {
  const { dir, file } = await initialised();
  await rm(join(dir, 'certs', 'gateway.key'));
  await appendFile(file, 'htp: {}\n');
  await expect(trunkline('config', 'check', file)).rejects.toThrow(
    /2 mistakes:\n.*yaml:\d+: sites\.hq\.link\.gateway\.key: .*no such file\n.*yaml:\d+: htp: .*"http"/,
  );
});

it("passes on a connector's host, which has no gateway key", async () => {
  const { dir, file } = await initialised();
  await rm(join(dir, 'certs', 'gateway.key'));
  await expect(trunkline('config', 'check', '--config', file)).rejects.toThrow('has a mistake');
  expect(await trunkline('config', 'check', file, '--ignore', 'cucm', 'link.gateway')).toContain('is valid');
});

it('reports certificates that would fail the handshake', async () => {
  const [{ dir, file }, other] = [await initialised(), await initialised()];
  for (const name of ['connector.pem', 'connector.key']) {
    await copyFile(join(other.dir, 'certs', name), join(dir, 'certs', name));
  }
  await writeFile(file, (await readFile(file, 'utf8')).replace("host: '127.0.0.1'", 'host: gw.example.com'));
  await expect(trunkline('config', 'check', file)).rejects.toThrow(
    /gateway\.cert: it does not name link\.host.*\n.*connector\.cert: it is not signed by link\.ca/,
  );
});

it('imports a jtapi.ini into a file that passes once its placeholders are filled', async () => {
  const dir = await scratchDir();
  const [ini, file] = [join(dir, 'jtapi.ini'), join(dir, 'imported.yaml')];
  await writeFile(ini, '\ufeffCtiManagers=;;;\r\nTracePath=logs\r\n', 'utf16le');
  await writeFile(file, await trunkline('config', 'import', ini));
  onTestFinished(() => void vi.unstubAllEnvs());
  const values = { JTAPI_JAR: dir, CUCM_HOST: 'cucm', CUCM_USER: 'app', CUCM_PASSWORD: 'pw' };
  for (const name of Object.keys(values)) vi.stubEnv(name, undefined);
  await expect(trunkline('config', 'check', file)).rejects.toThrow('4 mistakes');
  for (const [name, value] of Object.entries(values)) vi.stubEnv(name, value);
  expect(await trunkline('config', 'check', file)).toContain('is valid');
});

it('prints the schema that is committed', async () => {
  const cure = 'run: trunkline config schema > trunkline.schema.json && npx prettier --write trunkline.schema.json';
  expect(JSON.parse(await inRepository('trunkline.schema.json')), cure).toEqual(
    JSON.parse(await trunkline('config', 'schema')),
  );
});
